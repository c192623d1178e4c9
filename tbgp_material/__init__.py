"""Gaussian-process hyperelastic laws, from stress-stretch data to dolfinx.

Names are imported on first use, so that loading a law does not import the trainer and
``tbgp --help`` imports nothing heavy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._algebra.tensors import sample_finger as sample_finger
    from ._data.dataset import Dataset as Dataset
    from ._errors import DataError as DataError
    from ._errors import DataWarning as DataWarning
    from ._files import read_data as read_data
    from ._laws.analytic import Gent as Gent
    from ._laws.analytic import MooneyRivlin as MooneyRivlin
    from ._laws.analytic import NeoHooke as NeoHooke
    from ._laws.analytic import Ogden as Ogden
    from ._laws.law import Law as Law
    from ._laws.loading import load as load
    from ._training.calibration.start import prior_law as prior_law
    from ._training.tensor_function import train_tensor_function as train_tensor_function
    from ._training.trainer import train as train

_HOMES = {
    "DataError": "_errors",
    "DataWarning": "_errors",
    "Dataset": "_data.dataset",
    "Gent": "_laws.analytic",
    "Law": "_laws.law",
    "MooneyRivlin": "_laws.analytic",
    "NeoHooke": "_laws.analytic",
    "Ogden": "_laws.analytic",
    "load": "_laws.loading",
    "prior_law": "_training.calibration.start",
    "read_data": "_files",
    "sample_finger": "_algebra.tensors",
    "train": "_training.trainer",
    "train_tensor_function": "_training.tensor_function",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
