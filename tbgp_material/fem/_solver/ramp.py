"""Move a load in steps, with a line search and then smaller steps where a solve fails."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from inspect import ismethod
from typing import Any
from weakref import WeakMethod, ref

import numpy as np
import ufl
from numpy.typing import ArrayLike

from dolfinx import fem

from ..._algebra import tensors
from ..._algebra.tensors import Array
from ..._errors import DataError, warn
from .._assembly.equations import Equations, values_of
from .._parallel import ConvergenceError, holding_interrupts, together, warn_once
from .advice import causes
from .checks import PostSolveChecks
from .newton import Newton
from .stepping import loading_of, noting_loads, time_step

SOFTENED = 4.0
"""A limit load is near if the body moves this many times more for a unit of load than it did."""
SMOOTH = 5
"""A solve of more iterations passed something, such as contact, that predicts nothing after it."""


@dataclass(frozen=True, eq=False)
class Step:
    """One converged step of `Problem.ramp`.

    Attributes
    ----------
    fraction
        How far along the ramp it is, from 0 to 1.
    load
        The value of the load.
    iterations, cutbacks
        Newton iterations of the solves that converged, and how often the increment was halved.
    """

    fraction: float
    load: Any
    iterations: int
    cutbacks: int


class LoadPath:
    """A straight line of values for a load. It begins where the load is when the ramp is run."""

    def __init__(self, load: Any, to: Any, start: ArrayLike | None, equations: Equations) -> None:
        self._load, self._equations, self._unknowns = load, equations, equations.unknowns
        self._array = None
        if isinstance(load, fem.Constant | fem.Function):
            self._array = values_of(load)
        elif not callable(load) or isinstance(load, ufl.core.expr.Expr):
            raise DataError(
                "load must be a Constant, a Function, or a function that applies a value"
            )
        self._last = self._values(to, "to")
        self._start = None if start is None else self._values(start, "start")
        self._loading = loading_of(equations)

    def check_felt(self) -> None:
        if self._array is not None and not self._equations.reads(self._load):
            raise DataError(
                "the load is in neither the residual nor a condition, so ramping it would move "
                "nothing. If something is computed from it, give ramp a function that sets the "
                "load and then does that"
            )

    def begin(self) -> None:
        norm, loading = self._unknowns.norm(self._unknowns.get()), self._loading
        known = self._key() in loading.values
        if not np.isclose(norm, loading.norm, rtol=1e-6, atol=0):  # not where a ramp left it
            loading.values.clear()
            if known and self._start is None and norm > 1e-6 * loading.norm:
                warn_once(
                    self._unknowns.comm,
                    "the solution has changed since this function was last ramped, so its value "
                    "is unknown and the ramp starts from 0; give start=",
                )
        current = loading.values.get(self._key(), 0.0) if self._array is None else self._array
        self._first = np.array(current) if self._start is None else self._start
        self._from_zero = self._array is None and self._start is None and not known
        self.moves = bool(self._unknowns.largest(self._first != self._last))

    def apply(self, fraction: float) -> Any:
        value = (1 - fraction) * self._first + fraction * self._last
        earlier = dict(self._loading.at_rest)
        with together(self._unknowns.comm), noting_loads(self._equations):
            self._load(value) if self._array is None else np.copyto(self._array, value)
        if self._from_zero and any(m.law.has_history for m in self._equations.materials):
            self._from_zero = False
            again = any(
                self._loading.at_rest[k] is not was and was[2].any() for k, was in earlier.items()
            )
            if self._unknowns.comm.allreduce(again):
                warn_once(
                    self._unknowns.comm,
                    "this function moves a load that another one has ramped, but starts from 0, so "
                    "the body is unloaded first; use the same function again, or give start=",
                )

        return value

    def record(self, value: Any) -> None:
        """Note that the current state goes with this value."""
        self._loading.norm = self._unknowns.norm(self._unknowns.get())
        if self._array is None and self._key() is not None:
            self._loading.values[self._key()] = value

    def _key(self) -> Any:
        """Weak, since a load function may well refer to the Problem."""
        with suppress(TypeError):
            key = WeakMethod(self._load) if ismethod(self._load) else ref(self._load)
            hash(key)
            return key if self._array is None else None
        return None

    def _values(self, given: Any, name: str) -> Array:
        values = tensors.numbers(given.x.array if isinstance(given, fem.Function) else given, name)
        shape = values.shape if self._array is None else self._array.shape
        if isinstance(self._load, fem.Function) and values.shape == self._load.ufl_shape:
            values = np.resize(values, shape)
        elif name == "start" and values.ndim == 0:
            values = np.full(shape, values)
        if not np.isfinite(values).all() or values.shape != shape:
            raise DataError(
                f"{name} must be finite and have the load's shape {shape}, not {values.shape}"
            )
        return values.copy()


class Reminder:
    """Warns if it is dropped, with a ramp that was never iterated, before it is `due` no more."""

    def __init__(self, due: bool) -> None:
        self.due = due

    def __del__(self) -> None:
        if self.due:
            warn("a ramp solves only as you iterate, and this one never was; loop over it")


def ramp(
    newton: Newton,
    path: LoadPath,
    steps: int,
    duration: float | None,
    least: float,
    reminder: Reminder,
) -> Iterator[Step]:
    reminder.due = False
    equations, checks = newton.equations, PostSolveChecks(newton)
    unknowns = equations.unknowns
    if not newton.has_bounds:  # the load may be one of those
        path.check_felt()
    path.begin()
    inelastic = any(material.law.has_history for material in equations.materials)
    done, increment = 0.0, 1.0  # in steps, and so exact in binary
    rates: list[float] = []  # how far each solve moved the body, for a whole step of load
    known: list[tuple[float, Array]] = []  # the last solutions, and where they were
    for step in range(1, steps + 1):
        iterations = cutbacks = 0
        with holding_interrupts(newton.comm):
            while done < step:
                increment, before = min(increment, step - done), unknowns.get()
                if not known or unknowns.largest(before != known[-1][1]):  # it has been moved
                    known = [(done, before)]
                try:
                    value = path.apply((done + increment) / steps)
                    guess = _predicted(known, done + increment)
                    with time_step(equations, duration and duration * increment / steps):
                        last = _solve(newton, guess, final=done + increment == steps)
                except BaseException as error:
                    failed = isinstance(error, ConvergenceError)
                    if failed and increment > least and (path.moves or (duration and inelastic)):
                        increment, cutbacks = increment / 2, cutbacks + 1
                        continue
                    path.apply(done / steps)
                    equations.go_back_to(before)
                    if failed:
                        reasons = [f"the ramp stopped {done / steps:.1%} of the way", str(error)]
                        hints = causes(equations) + _limit_load(rates)
                        if not hints:
                            hints = _units(newton, done)
                        raise ConvergenceError(". ".join(reasons + hints)) from None
                    raise
                path.record(value)
                rates.append(unknowns.norm((unknowns.get() - before)[unknowns.moving]) / increment)
                done, increment = done + increment, increment * 2
                known = [*(known[-2:] if last <= SMOOTH else ()), (done, unknowns.get())]
                iterations += last
            checks.on_stability(f" at {step / steps:.0%} of the ramp", final=step == steps)
            if step == steps or inelastic:  # a rate may be too high on the way
                checks.on_coverage()
        yield Step(step / steps, value, iterations, cutbacks)


def _predicted(known: list[tuple[float, Array]], place: float) -> Array | None:
    """From the line through the last two solutions, or the parabola through three."""
    if len(known) < 2:
        return None
    (a, x), (b, y) = known[-2:]
    derivative = (y - x) / (b - a)
    guess = y + (place - b) * derivative
    if len(known) == 3:
        first, w = known[0]
        guess += (place - b) * (place - a) * (derivative - (x - w) / (a - first)) / (b - first)
    return guess


def _solve(newton: Newton, guess: Array | None, final: bool) -> int:
    """Each attempt differs from those before it."""
    unknowns, newtonian = newton.equations.unknowns, newton.snes.getType() == "newtonls"
    if guess is not None and newtonian and unknowns.largest(guess != unknowns.get()):
        with suppress(ConvergenceError):
            return newton.solve(guess, final=final)
    try:
        return newton.solve(final=final)
    except ConvergenceError:
        if newton.can_search:
            with suppress(ConvergenceError), newton.searching():
                return newton.solve(final=final)
        raise  # what stopped the full steps says more than a line search that gave up


def _limit_load(rates: list[float]) -> list[str]:
    moving = [rate for rate in rates if rate > 0]
    if len(moving) < 3 or not moving[-1] > max(moving[-2], SOFTENED * min(moving)):
        return []
    return ["The body is losing its stiffness, as at a limit load; prescribe a displacement"]


def _units(newton: Newton, done: float) -> list[str]:
    """For a ramp whose very smallest first step fails."""
    if done:
        return []
    units = {material.law.unit for material in newton.equations.materials} - {None}
    convert = f", which is {units.pop()}; law.to_unit converts it" if units else ""
    return [f"Check that every other load starts small, and is in the unit of the law{convert}"]
