"""``python -m tbgp_material`` is the ``tbgp`` command."""

import sys

from ._cli import main

sys.exit(main())
