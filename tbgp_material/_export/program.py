"""The routines and the tables of some laws, in one language."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._data.dataset import Dataset
from .._errors import DataError
from .._evaluator.evaluator import Evaluator
from .._evaluator.portable import in_region
from .._evaluator.surrogate import Surrogate
from .portable import Call, call
from .portable.languages import Language
from .portable.translation import Source, Translation


@dataclass(frozen=True, eq=False)
class Named:
    """A law to export. `name` is that of its material in an input deck."""

    name: str
    law: Evaluator
    data: Dataset
    model: str


def routines(laws: Sequence[Named], language: Language, *wanted: Callable[..., None]) -> str:
    """The `wanted` ones of `mechanics`, with all that they call. They number the laws from 0."""
    calls = [_calls(each) for each in laws]
    terms = [own for own, _ in calls]
    general = [[each for each in own if each.needs_record] for own in terms]
    isotropic = [[each for each in own if not each.needs_record] for own in terms]
    given = {
        "add_isotropic_terms": _dispatcher("add_isotropic_terms", isotropic),
        "add_general_terms": _dispatcher("add_general_terms", general),
        "find_cover": _dispatcher("find_cover", [[region] for _, region in calls]),
    }
    if not any(general):  # then no record is made
        given["add_from_record"] = _dispatcher("add_from_record", general)
    translation = Translation(language, given)
    for routine in wanted:
        translation.add(routine)
    return "\n".join(translation.done.values())


def _calls(named: Named) -> tuple[list[Call], Call]:
    """Those of its terms, and that of its region."""
    law = named.law
    terms = [getattr(term, "calls", lambda: None)() for term in law.terms]
    if not isinstance(law, Surrogate) or None in terms:
        raise DataError(
            f"a {named.model!r} law cannot be exported as code; train a 'convex' or an 'energy' "
            "law, or export an isotropic one to ogden"
        )
    faces = law.region.faces()
    region = call(in_region, faces.shape[1] - 1, len(faces), faces)
    return [each for calls in terms for each in calls or ()], region


def _dispatcher(name: str, calls: list[list[Call]]) -> Source:
    """A routine that makes each law's calls. Compilers warn of unused arguments, so it uses all."""
    lines = [f"def {name}(law: int, given: Given, total: Reals):"]
    lines += ["    if law < 0:", "        total[0] = given[0]"]
    names = dict[str, object]()
    for number, own in enumerate(calls):
        for k, each in enumerate(own):
            routine, table = each.routine.__name__, f"table_{number}_{k}"
            names |= {routine: each.routine, table: each.table}
            lines += [f"    if law == {number}:", f"        {routine}({table}, given, total)"]
    return Source("\n".join(lines), names)
