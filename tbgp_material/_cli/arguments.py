"""The flags that several subcommands share."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import tbgp_material as tbgp

from .._errors import DataError

if TYPE_CHECKING:
    from .._data.dataset import Dataset

Output = Annotated[Path | None, Parameter(name=["--output", "-o"])]
Count = Annotated[int, Parameter(name=["-n"])]
Flag = Annotated[bool, Parameter(negative="")]
Files = Annotated[tuple[Path, ...], Parameter(negative="", show_default=False, group="Data files")]
MaterialName = Literal["mooney-rivlin", "neo-hooke", "ogden", "gent"]


@Parameter(name="*", group="Data files")
@dataclass(frozen=True, kw_only=True)
class FileFlags:
    mode: str | None = None
    """The test mode, if a file does not say; or one for each test, as uniaxial,pure_shear."""
    columns: str | None = None
    """The columns by position, such as skip,displacement,force, or F,P for two tensors."""
    area: float | None = None
    """The specimen's cross-section in mm², for a force column."""
    length: float | None = None
    """The specimen's gauge length in mm, for a displacement column."""
    unit: str | None = None
    """The unit to convert stress to. By default MPa."""
    branch: Literal["first-loading", "last-loading", "mean", "relaxed", "all", "history"] | None = (
        None
    )
    """The part of load cycles or of a step test to use; or history, to learn from all of it."""
    fibre_angle: str | None = None
    """Degrees from the specimen's axis 1 to the material's; or one for each file, as 0,45."""
    select: str | None = None
    """The sheets of a workbook, the material of an Abaqus deck, or the curves of LS-DYNA."""
    rows: str | None = None
    """The lines of numbers to use, such as 2-40,55-."""
    zero: Literal["position", "load", "both", "toe"] | None = None
    """What to measure from each test's first row; or toe, to remove a seating toe."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if the numbers leave it in doubt."""
    axes: str | None = None
    """The material's axes that lie along the specimen's first two, as 13."""
    incompressible: Flag = False
    """The stress beside F holds an unknown pressure."""

    def angles(self, files: int) -> list[float | None]:
        if self.fibre_angle is None:
            return [None] * files
        with suppress(ValueError):
            found: list[float | None] = [float(each) for each in self.fibre_angle.split(",")]
            if len(found) in (1, files):
                return found * (files // len(found))
        raise DataError(
            f"--fibre-angle {self.fibre_angle!r} is not understood; give one number of degrees"
            + (f", or one for each of the {files} files" if files > 1 else "")
        )

    def keywords(self, **changed: Any) -> dict[str, Any]:
        """For `read_data`."""
        return asdict(self) | (changed or {"fibre_angle": self.angles(1)[0]})


@Parameter(name="*", group="Samples of an analytic material")
@dataclass(frozen=True, kw_only=True)
class Sampling:
    material: MaterialName | None = None
    """The material to sample, with its default constants in MPa."""
    n: Count = 100
    """The number of samples."""
    low: float = 0.9
    """The least eigenvalue of B."""
    high: float = 2.0
    """The greatest eigenvalue of B."""

    def data(self, seed: int) -> "Dataset":
        from .._laws.analytic import MATERIALS

        material = MATERIALS[self.material or "mooney-rivlin"]()
        B = tbgp.sample_finger(self.n, self.low, self.high, seed)
        note = f"{self.n} synthetic samples of {material}"
        note += f"; eigenvalues of B in [{self.low:g}, {self.high:g}]"
        return replace(
            tbgp.Dataset.from_tensors(B, material.cauchy_stress(B), unit="MPa"), notes=(note,)
        )


def refuse_overwrite(inputs: list[Any], *outputs: Path | None) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise DataError(f"{path} is also an input or another output; choose another name")
        if not path.resolve().parent.is_dir():
            raise DataError(f"cannot write {path}: its folder does not exist; make it first")
        taken.add(path.resolve())
