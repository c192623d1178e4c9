"""Laws as a C99 file."""

from collections.abc import Sequence

from . import header, mechanics
from .portable.languages import C
from .program import Named, routines

USAGE = """\
Each law has two functions, whose arrays are row-major:

  int {law}(const double F[9], const double frame[9], double *W, double P[9], double A[81]);
  int {covers}(const double F[9], const double frame[9]);

The first gives the energy, the first Piola stress, and A[i][j][k][l] = dP[i][j] / dF[k][l]. It \
returns 0, or 1 if det F <= 0. The second returns 1 where the data supports the state. The columns \
of frame are the material's axes; if it is null, they are the global ones. Link with -lm."""
HYBRID = "A nearly incompressible law needs mixed (hybrid) elements, or the solution locks."
FUNCTIONS = """
int {law}(const double F[9], const double frame[9], double *W, double P[9], double A[81])
{{
  double results[3] = {{0}};
  first_piola({number}, F, frame ? frame : own_axes, results, P, A);
  *W = results[1];
  return results[0] > 0;
}}

int {covers}(const double F[9], const double frame[9])
{{
  double results[3] = {{0, 0, 1}}, P[9] = {{0}}, A[81] = {{0}};
  first_piola({number}, F, frame ? frame : own_axes, results, P, A);
  return results[0] == 0 && results[2] > 0;
}}
"""


def write(laws: Sequence[Named], named: bool) -> str:
    """If they are `named`, each function's name ends in its law's."""
    endings = [(f"_{each.name.lower()}" if named else "") for each in laws]
    names = [{"law": f"tbgp_law{end}", "covers": f"tbgp_covers{end}"} for end in endings]
    notes = [header.describe(laws), USAGE.format(**names[0])]
    if header.is_rubbery(laws):
        notes.append(HYBRID)
    parts = [
        C().comment("\n\n".join(notes)),
        "#include <math.h>\n",
        routines(laws, C(), mechanics.first_piola),
        "static const double own_axes[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};\n",
    ]
    return "\n".join(parts) + "".join(FUNCTIONS.format(number=k, **n) for k, n in enumerate(names))
