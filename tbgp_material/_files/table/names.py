"""What people call columns and test modes."""

import re
from dataclasses import dataclass, replace

from ..._data import units
from ..._errors import DataError

STRAINS = ("stretch", "strain", "true_strain", "green_strain", "displacement", "current_length")
STRESSES = ("nominal_stress", "stress", "true_stress", "second_piola_stress", "force")
"""The deformations and the loads along an axis, the best first."""
DEFORMATIONS = (*STRAINS, "shear", "volume_ratio")
LOADS = (*STRESSES, "shear_stress", "pressure")
LATERALS = ("lateral_stretch", "lateral_strain", "lateral_true_strain")
LABELS = ("mode", "specimen", "plane", "unit")
TENSOR_STRAINS, TENSOR_STRESSES = ("B", "F", "C", "E"), ("sigma", "P", "pk2", "S")
"""A bare S may be Cauchy or second Piola stress."""
NINE = tuple(i + j for i in "123" for j in "123")

_MODES = (
    ("pure_shear", r"strip ?biax\w*|pure ?shear|planar(?! biax)|plane strain|^ps$"),
    ("simple_shear", r"(simple|lap) ?shear|^ss$"),
    ("biaxial", r"(equi|equal)? ?\bbi ?ax\w*|\bequi ?bi ?ax\w*|^(et|eb|ebt|bt|equi)$"),
    ("volumetric", r"volumetric|hydrostatic|^vol$"),
    ("uniaxial", r"\buni ?ax\w*|^(ut|uc|uni)$"),
)
_PRESSED = r"\bcompress(ion|ive)(?! ?(mou?ld|set\b))|^uc$"
_PULLED = r"\btensi(on|le)"
_AXIAL = rf"{_PRESSED}|{_PULLED}|\bd412\b|\biso ?37\b"
_QUALIFIERS = r"true|cauchy|log\w*|hencky|nominal|engineering|eng|engr|tensile|compressive|lateral"
_IGNORED = (
    r"\b(rate|energy|std|stdev|sd|dev|deviation|error|err|sem|max|maximum|min|time|modulus|cell|"
    r"temp|temperature|break|yield|type|cycle|step|plastic|acceleration|se|stderr|ci|variance|uncertainty)\b"
    r"|\b(stress|pressure) (low|high)\b"
)
_HARMLESS = r"^t$|\b(index|command|set ?point|target|limit|capacity|strength)\b"
_TENSORS = {
    "B": "b",
    "F": "f|deformationgradient",
    "C": "c",
    "E": "e|green(strain)?",
    "sigma": "(cauchy|true)?stress|cauchy|sigma|sig|σ",
    "P": "p|nominal(stress)?|piola",
    "pk2": "secondpiola(stress)?",
    "S": "s",
}
_ALONG_AN_AXIS = {
    "F": "stretch",
    "E": "green_strain",
    "P": "nominal_stress",
    "sigma": "true_stress",
}
_ALONG_AN_AXIS |= {"pk2": "second_piola_stress"}
_WORD_START = r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})|(?<=^[XYZ])(?=[A-Z][a-z]{2})"
_ASIDES = (
    rf"{_QUALIFIERS}|specimen|sample|mean|average|exp|measured|extension|displacement|pk[12]|green"
)
_ASIDES += r"|^(in|\W*|[xyz]|\d)$"
_AXES = {"x": "1", "y": "2", "z": "3"}
_LETTERS = {"1": "x", "2": "y", "3": "3"}


def words(text: str) -> str:
    text = re.sub(_WORD_START, " ", text)
    return " ".join(re.findall(r"[^\W\d_]+\d*|\d+", units.plain(text)))


def modes_in(text: str) -> set[str]:
    """The modes that a text names. ``biaxial`` stands for equibiaxial too; ``shear`` is unclear."""
    text, found = re.sub(r"(?<=[a-z]{2})\d+\b", "", words(text)), set()
    for mode, pattern in _MODES:
        text, hits = re.subn(pattern, " ", text)
        if hits:
            found.add(mode)
    if not found and re.search(r"\bshear\b", text):
        return {"shear"}
    return found or ({"uniaxial"} if re.search(_AXIAL, text) else set())


def modes_in_heading(heading: str) -> set[str]:
    """A heading can also end or start in a mode's initials, as stress_PS does."""
    parts = words(units.split(heading)[0]).split()
    initials = {word for word in parts[:1] + parts[-1:] if word in ("ut", "uc", "et", "ebt", "ps")}
    return modes_in(heading) or set().union(*map(modes_in, initials))


def says_compression(text: str) -> bool | None:
    """True if a text says compression, False if it says tension, and None for neither or both."""
    text = words(text)
    pressed, pulled = (bool(re.search(pattern, text)) for pattern in (_PRESSED, _PULLED))
    return None if pressed == pulled else pressed


def is_qualifier(text: str) -> bool:
    """Whether a cell above a heading is the first half of it, like "True" over "Stress"."""
    return bool(re.fullmatch(f"(({_QUALIFIERS}) ?)+", words(text)))


@dataclass(frozen=True)
class Name:
    """What a heading says.

    Attributes
    ----------
    role
        None if it has none.
    index
        Its axis, component or specimen number.
    divisor
        From ``--columns``. For a force or a length, it stands in for ``--area`` or ``--length``.
    clock
        It is the time, which has no role in an elastic curve.
    """

    role: str | None
    index: str = ""
    unit: str | None = None
    strange_unit: str | None = None
    divisor: float | None = None
    clock: bool = False

    def __str__(self) -> str:
        """As ``--columns`` takes it. The unit is that of the heading, unless one is added."""
        if self.role is None:
            return f"time[{self.unit}]" if self.clock and self.unit else "skip"
        joint = "_" if self.index and self.role not in (*TENSOR_STRAINS, *TENSOR_STRESSES) else ""
        role = {"pk2": "second_piola"}.get(self.role, self.role)
        unit, divisor = f"[{self.unit}]" if self.unit else "", self.divisor
        return f"{role}{joint}{self.index}{unit}" + (f"/{divisor:g}" if divisor else "")


def _plain(heading: str) -> tuple[str, str, str | None]:
    """Its words, with one spelling for each stress; its text without the unit; and the unit."""
    rest, unit = units.split(re.sub(_WORD_START, " ", heading))
    text = words(rest)
    for order, ordinal, spelling in (
        ("1", "1 st|first", "nominal"),
        ("2", "2 nd|second", "second"),
    ):
        forms = rf"\bpk ?{order}\b|\b({ordinal}) (piola( kirchhoff)?|pk)|piola kirchhoff {order}"
        text = re.sub(forms, spelling + (" piola" if order == "2" else ""), text)
    text = re.sub(r"(stress|stretch)es\b|(strain|force|load|displacement)s\b", r"\1\2", text)
    return re.sub(r"\b(in|of)\b", "", text).strip(), rest, unit


def _digits(axes: str) -> str:
    return "".join(_AXES.get(axis, axis) for axis in axes)


def component(heading: str) -> tuple[str, str] | None:
    """The tensor's name and the two indices, as in ``("f", "12")``."""
    match = re.fullmatch(r"(.+?)([123xyz]{2})", _plain(heading)[0].replace(" ", ""))
    return (match[1], _digits(match[2])) if match else None


def _tensor(word: str) -> str | None:
    return next((role for role, forms in _TENSORS.items() if re.fullmatch(forms, word)), None)


def whole_tensor(text: str) -> str | None:
    """The role of a name without indices, such as ``F`` or ``second_piola``."""
    return _tensor(_plain(text)[0].replace(" ", ""))


def name(heading: str) -> Name:
    text, rest, unit = _plain(heading)
    if (parts := component(heading)) and (tensor := _tensor(parts[0])):
        return Name(tensor, parts[1], unit)
    if vector := re.fullmatch(r"(?:fibre|fiber|a0?)([123xyz])", text.replace(" ", "")):
        return Name("fibre", _digits(vector[1]))
    axis = re.search(r"(\d+|\b[xyz]|\bxx|\byy)$", text) or re.search(r"^[xyz]\b", text)
    index = axis[0] if axis else ""
    role = _role(text.replace(index, "") if text[:1] == index else text.removesuffix(index), unit)
    if role in STRAINS and index == "z":
        index = "3"
    # Anything else in brackets may be a unit or a factor, and to ignore that would misread it.
    brackets = (b.strip() for b in re.findall(r"[(\[]([^)\]]*)[)\]]", rest))
    strange = [b for b in brackets if not re.search(_ASIDES, b) and not modes_in(b)]
    if unit and re.search(r"[(\[]\s*[)\]]\s*$", rest):  # the unit had the last bracket to itself
        strange = [b for b in strange if not re.search(r"[a-z]{3}", b)]
    dimensional = role in (*LOADS, "displacement", "current_length")
    return Name(
        role, index, unit, strange[0] if strange and dimensional else None, clock=is_time(heading)
    )


def in_a_test(heading: str, found: Name, green: bool) -> Name:
    """What a tensor's component means where the rest of it is not given.

    `green` says whether it stands beside a Green strain, which settles what S is.
    """
    if found.role not in (*TENSOR_STRAINS, *TENSOR_STRESSES):
        return found
    role = "pk2" if found.role == "S" and green else found.role
    if found.index in ("12", "21"):
        shears = {"F": "shear", "sigma": "shear_stress", "P": "shear_stress"}
        return Name(shears.get(role), unit=found.unit)
    if len(set(found.index)) != 1:
        return Name(None, unit=found.unit)
    vague = (component(heading) or [""])[0] == "stress"
    return Name(
        "stress" if vague else _ALONG_AN_AXIS.get(role), _LETTERS[found.index[0]], found.unit
    )


def is_aside(heading: str) -> bool:
    """Whether it names something that is known not to be the test's load, such as a deviation."""
    return bool(re.search(f"{_IGNORED}|{_HARMLESS}", _plain(heading)[0]))


def is_time(heading: str) -> bool:
    return bool(re.search(r"\btime\b|^t( s| sec)?$", words(heading)))


def _role(text: str, unit: str | None) -> str | None:
    def has(pattern: str) -> bool:
        return bool(re.search(rf"\b({pattern})\b", text))

    text, kind = text.strip(), units.kind(unit)
    true = has(r"true|cauchy|log\w*|ln|hencky|natural")
    if re.fullmatch(
        r"((test|loading|load|deformation) ?)?(mode|type|case)|test|experiment|loading", text
    ):
        return "mode"
    if re.fullmatch(
        r"(specimen|sample|curve|replicate|run|path|protocol) ?(id|no|name|number)?", text
    ):
        return "specimen"
    if re.fullmatch(r"id|(test|experiment) ?(id|no|nr|number)", text):
        return "specimen"
    if re.fullmatch(r"(shear )?plane", text):
        return "plane"
    if re.fullmatch(r"(stress )?units?", text):
        return "unit"
    if re.search(_IGNORED, text):
        return None
    simple_shear = has("shear") and not has("pure")
    if has("pressure"):
        return "pressure"
    if has("second piola") or (has("stress") and has("2 nd|second")):
        return "second_piola_stress"
    if has("kirchhoff"):
        return None
    if has(r"\w*stress|sigma|σ|tau|τ") or text in ("nominal", "cauchy", "p", "piola"):
        if simple_shear or has("tau|τ"):
            return "shear_stress"
        if has(r"nom\w*|eng\w*|piola|p|lagrang\w*"):
            return "nominal_stress"
        return "true_stress" if true or has("truestress") else "stress"
    if has("force|load"):
        return "stress" if kind == "stress" else "force"
    if has("volume ratio|relative volume|v v") or text == "j":
        return "volume_ratio"
    side = "lateral_" if has("lateral|transverse|transversal|radial|width|thickness") else ""
    if has(r"stretch|lambda|lam|λ|(extension|elongation) ratio"):
        return side + "stretch"
    if has("gamma|γ") or (simple_shear and not has("displacement|extension")):
        return "shear"
    travel = has(
        "displacement|disp|extension|elongation|deformation|travel|stroke|position|crosshead"
    )
    if has(r"green|lagrang\w*"):
        return None if side else "green_strain"
    if has(r"\w*strain|eps|epsilon|ε") and kind == "length":  # an extensometer's travel
        return None if side else "displacement"
    if has(r"\w*strain|eps|epsilon|ε") or (travel and kind == "ratio"):
        return side + ("true_strain" if true or has("truestrain") else "strain")
    if has("gap|(current|deformed) (length|height)|separation") or (text, kind) == (
        "size",
        "length",
    ):
        return None if side or has("initial") else "current_length"
    return "displacement" if travel and not side else None


def given(texts: list[str]) -> list[Name]:
    """The names from ``--columns``. Beside a whole tensor, such as F, each stands for a tensor."""
    wholes = list(map(whole_tensor, texts))
    if not any(re.fullmatch(r"(?i)[BFCE]|deformation.gradient", text) for text in texts):
        return list(map(_given, texts))
    return [
        Name(whole or "fibre", unit=units.split(text)[1])
        if whole or text.lower() in ("fibre", "fiber")
        else _given(text)
        for whole, text in zip(wholes, texts, strict=True)
    ]


def _given(text: str) -> Name:
    if text.lower() in ("skip", "", "-", "_"):
        return Name(None)
    if time := re.fullmatch(r"time(?: ?\[(\w+)\])?", text.lower()):
        return Name(None, unit=time[1], clock=True)
    scaled = re.fullmatch(r"(.*)/ ?(-?(\d+\.?|\.\d)\d*(e[-+]?\d{1,2})?)", text)
    found = name(re.sub(r"^(length|height)\b", "gap", scaled[1] if scaled else text))
    divisor = float(scaled[2]) if scaled else None
    if found.role is None or found.strange_unit or divisor == 0:
        choices = ", ".join((*DEFORMATIONS, "percent_strain", *LOADS, *LATERALS[:2], *LABELS[:3]))
        raise DataError(
            f"--columns: {text!r} is not understood; choose from skip, time, {choices}, or name "
            "tensors as in F,P"
        )
    return replace(found, divisor=divisor)
