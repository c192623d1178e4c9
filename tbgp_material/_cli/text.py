"""What the command prints. It is plain text, so nothing in a file can act as markup."""

from collections.abc import Mapping
from typing import Any

BULK_SOURCES = {
    "data": "learned from the data",
    "poisson": "from the tests and Poisson's ratio",
    "given": "as given",
    "default": "a default, as the data says nothing of volume; --bulk-modulus sets it",
}


def printable(text: str) -> str:
    """The text with control characters, which could drive a terminal, spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _notes(found: Mapping[str, Any]) -> list[str]:
    notes = map(printable, found["read"])
    return ["Read", *(f"  {note}".replace("; ", "\n      ") for note in notes)]


def overview(found: Mapping[str, Any]) -> str:
    stress = f"stress ({found['unit'] or 'no stated unit'})"
    lines = [*_notes(found), "", f"{'':<14}{'rows':>9}{'stretch or shear':>24}{stress:>28}"]
    for test in found["tests"]:
        x, y = ("{:.5g} to {:.5g}".format(*test[key]) for key in ("stretch", "stress"))
        lines.append(f"{test['mode']:<14}{test['rows']:>9}{x:>24}{y:>28}")
    return "\n".join(lines)


def summary(found: Mapping[str, Any]) -> str:
    unit = f" {found['unit']}" if found["unit"] else ""
    lines = _notes(found)
    noise = f"{found['noise']['absolute']:.3g}{unit}"
    if found["noise"]["relative"]:
        noise += f" and {found['noise']['relative']:.1%} of the stress"
    symmetry = "" if found["symmetry"] == "isotropic" else f", symmetry {found['symmetry']}"
    lines += [
        f"Model   {found['model']}{symmetry} (seed {found['seed']})",
        f"Kind    {found['kind']}, {found['kind_reason']}",
        f"Used    {found['method']}",
        f"Unit    {found['unit'] or 'none stated, so stresses are taken as they are'}",
        f"Noise   {noise}",
        *(
            [f"Found   {found['history']['found']}".replace("; ", ";\n        ")]
            if "history" in found
            else []
        ),
        "",
        f"{'':<16}{'RMS stress':>12}{'fit RMSE':>12}{'cross-validation RMSE':>24}",
    ]
    for mode, errors in found["errors"].items():
        size, fit, held_out = (
            "unstable" if value is None else f"{value:.3g}" for value in errors.values()
        )
        lines.append(f"{mode:<16}{size:>12}{fit:>12}{held_out:>24}")
    for each in found.get("disagreements", ()):
        specimen = f", specimen {each['specimen']}" if each["specimen"] else ""
        lines.append(f"Disagrees with the law by {each['by']:+.0%}: {each['mode']}{specimen}")
    unstable = "elliptic, with a plateau that fails Drucker's test" if found["plateau"] else "no"
    lines += [
        "",
        f"Initial shear modulus  {found['shear_modulus']:.4g}{unit}",
        f"Initial bulk modulus   {found['bulk_modulus']:.4g}{unit} "
        f"({BULK_SOURCES[found['bulk_modulus_source']]})",
        f"Stable inside its data: {'yes' if found['stable'] else unstable}",
    ]
    return "\n".join(lines)


def lab_test(test: Mapping[str, Any]) -> str:
    measure = "volume ratio" if test["mode"] == "volumetric" else "stretch"
    fibre = "" if test["fibre_angle"] is None else f", fibre at {test['fibre_angle']:g}°"
    gain = f"removes {test['gain']:.0%} of the variance of the standard curves"
    return f"{test['mode']} to {measure} {test['stretch']:.3g}{fibre}: {gain}"
