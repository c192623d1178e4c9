"""Run a part for a calibration. One rank does the fitting, and tells the others what to run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from .._algebra.tensors import Array
from .._errors import DataError
from .._evaluator.surrogate import Surrogate
from .._laws.law import Law
from .._laws.learned import LearnedLaw
from .._training.calibration.findings import calibrated
from .._training.calibration.fitting import Runner
from .._training.calibration.measurement import Measurement, Run
from .._training.calibration.start import check_calibrates
from .._training.progress import progress_bar
from ._loaded_states import LoadedStates
from ._parallel import together, warn_once
from ._quadrature.state import QuadratureState
from ._solver.newton import Newton
from ._solver.runs import run_each

USUAL_RUNS = 20


def calibrate(
    newton: Newton,
    experiment: Callable[[], ArrayLike],
    measured: ArrayLike,
    std: ArrayLike | None,
    chosen: QuadratureState | None,
    comm: MPI.Comm,
    progress: bool | None,
) -> Law:
    with together(comm):
        if not callable(experiment):
            raise DataError(
                "experiment must be a function that loads the part, and returns what was measured"
            )
        measurement = Measurement.of(measured, std)
        law = _law_to_calibrate(newton.equations.materials, chosen)
    sums = comm.allgather(np.abs(measurement.values).sum())
    if not np.allclose(sums, sums[0], atol=0):
        raise DataError("measured differs between ranks; give all of it on every rank")
    part, result = _Part(newton, law, experiment, measurement.shape, comm), None
    with together(comm):
        if comm.rank:
            part.serve()
        else:
            with threadpool_limits(1), progress_bar(progress, "Calibrating") as part.advance:
                try:
                    result = calibrated(law, measurement, Runner(part.record, part.values))
                finally:
                    part.dismiss()
                part.advance(1.0)
    new, findings = comm.bcast(result)
    for message in findings["warnings"]:
        warn_once(comm, message)
    record = [*law.summary.get("calibrations", ()), {"runs": part.runs} | findings]
    return replace(new, summary={**new.summary, "calibrations": record})


def _law_to_calibrate(
    materials: Sequence[QuadratureState], chosen: QuadratureState | None
) -> LearnedLaw:
    if not materials or (chosen is not None and chosen not in materials):
        raise DataError("the material to calibrate must be one of the Problem's materials")
    laws = list({id(m.law): m.law for m in ([chosen] if chosen else materials)}.values())
    learned = [law for law in laws if isinstance(law, LearnedLaw)] or laws[:1]
    if len(learned) > 1:
        raise DataError(
            "several materials have trained laws; say which to calibrate, with material="
        )
    check_calibrates(learned[0])
    assert isinstance(learned[0], LearnedLaw)
    return learned[0]


class _Part:
    """The first rank calls `record` and `values`, and then `dismiss`. The others `serve`."""

    def __init__(
        self,
        newton: Newton,
        law: LearnedLaw,
        experiment: Callable[[], ArrayLike],
        shape: tuple[int, ...],
        comm: MPI.Comm,
    ) -> None:
        self._newton, self._law, self._experiment = newton, law, experiment
        self._shape, self._comm, self._serving = shape, comm, True
        self._loaded = LoadedStates([m for m in newton.equations.materials if m.law is law])
        self.runs = self._own_runs = 0
        self.advance: Callable[[float], None] = lambda fraction: None

    def record(self, law: Surrogate) -> Run | None:
        (values,), loaded = self._run(*self._comm.bcast(([law], True)))
        if values is None:
            return None
        if loaded is None:
            raise DataError(
                "the experiment strained nothing. It must apply the loads itself, and solve or "
                "iterate a ramp"
            )
        return Run(law, values, *loaded)

    def values(self, laws: Sequence[Surrogate]) -> list[Array | None]:
        return self._run(*self._comm.bcast((laws, False)))[0]

    def dismiss(self) -> None:
        if self._serving:
            self._comm.bcast(None)

    def serve(self) -> None:
        while (job := self._comm.bcast(None)) is not None:
            self._run(*job)

    def _run(self, laws: Sequence[Surrogate], recorded: bool) -> tuple[list[Array | None], Any]:
        newton, choices = self._newton, []
        for evaluator in laws:
            trial = replace(self._law, _evaluator=evaluator)
            choices.append(
                [trial if m.law is self._law else m.law for m in newton.equations.materials]
            )
        self._serving = False  # what a run raises, it raises on every rank
        try:
            newton.on_solution = self._loaded.record if recorded else None
            found = run_each(newton, choices, self._checked, self._comm, from_rest=True)
        finally:
            newton.on_solution = None
        self._serving, self.runs = True, self.runs + len(laws)
        return [found.get(k) for k in range(len(laws))], self._loaded.take()

    def _checked(self) -> Array:
        values = np.asarray(self._experiment())
        numeric = values.dtype.kind in "fiu" and np.isfinite(values).all()
        if values.shape != self._shape or not numeric:
            raise DataError(
                f"experiment() must return finite numbers in the shape of measured, {self._shape}, "
                f"but gave {values.dtype} of shape {values.shape}"
            )
        if self._newton.on_solution is not None and self._loaded.is_empty:  # another solver did it
            self._loaded.record()
        self._own_runs += 1
        self.advance(1 - np.exp(-1.5 * max(self._own_runs, self.runs) / USUAL_RUNS))
        return values.ravel()
