"""Ramps, holds, cycles and toes are found in logs that have a real machine's faults."""

import numpy as np
import pytest
from files import table
from helpers import quietly
from numpy.testing import assert_allclose

import tbgp_material as tbgp
from tbgp_material import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")


def neo_hooke(strain):
    return 1 + strain - (1 + strain) ** -2.0


def step_test(steps, sign, rows, faults, rng):
    """Time, strain and stress. A ramp takes 10 s, and its overstress is gone after its hold."""
    parts, start, clock = [np.zeros((3, 1))], 0.0, 0.0
    for size, duration in steps:
        end, t = start + sign * size, np.linspace(0, 1, rows + 1)[1:]
        ramp = start + (end - start) * t
        parts.append([clock + 10 * t, ramp, neo_hooke(ramp) + 2 * (ramp - start)])
        held = np.geomspace(0.3, duration, 3 * rows) if "log" in faults else duration * t
        decay = np.exp(-8 * held / duration)
        overshoot = 0.02 * (end - start) * decay**3 * ("overshoot" in faults)
        parts.append(
            [clock + 10 + held, end + overshoot, neo_hooke(end) + 2 * (end - start) * decay]
        )
        start, clock = end, clock + 10 + duration
    time, strain, stress = np.hstack(parts)
    if "jitter" in faults:
        strain = strain + rng.uniform(-0.003, 0.003, len(time)) * abs(start) * (time > 0)
    if "encoder" in faults:
        strain = (strain / start * 400).round() * start / 400
    return time, strain, stress


@pytest.mark.parametrize("seed", range(50))
def test_the_holds_of_a_step_test_are_found(read, seed):
    rng = np.random.default_rng(seed)
    steps = rng.uniform([0.06, 30], [0.12, 600], (rng.integers(1, 6), 2))
    faults = {f for f in ("jitter", "encoder", "overshoot", "log", "markers") if rng.random() < 0.5}
    sign = rng.choice([1, -1])
    log = step_test(steps, sign, rng.choice([8, 40, 300]), faults, rng)
    lines = table("Time (s),Strain,Stress", *log).splitlines()
    if "markers" in faults:
        lines.insert(len(lines) // 2, "<next>")
    content, levels = "\n".join(lines), sign * np.cumsum([size for size, _ in steps])
    (test,) = quietly(read, content, branch="relaxed").tests
    assert_allclose(test.stretch[1:] - 1, levels, atol=0.006 * abs(levels[-1]))
    assert_allclose(test.nominal_stress[1:], neo_hooke(levels), rtol=0.06)
    ends = np.cumsum([10 + duration for _, duration in steps])
    assert_allclose(test.time[1:], ends, rtol=0.3)  # one row of a log that thins out
    (first,) = quietly(read, content, branch="first-loading").tests
    assert first.time[-1] == pytest.approx(10, abs=1)


def test_a_ramp_is_no_hold_however_slow_or_coarse(read):
    time = np.r_[np.linspace(0, 1, 50), np.linspace(2, 2000, 3000)]
    strain = (np.interp(time, [0, 1, 2000], [0, 0.3, 0.6]) * 200).round() / 200
    with pytest.raises(DataError, match="never holds"):
        read(table("time,strain,stress", time, strain, neo_hooke(strain)), branch="relaxed")


def test_time_is_kept_in_seconds(read):
    strain = np.linspace(0, 1, 6)
    (test,) = read(table("Time (min),strain,stress", strain, strain, neo_hooke(strain))).tests
    assert_allclose(test.time, 60 * strain)


def test_the_mean_of_a_loop_with_a_set_has_no_jump(read):
    out, back = np.linspace(0, 1.5, 31), np.linspace(1.45, 0.3, 24)
    stress = np.r_[neo_hooke(out), neo_hooke(back) * (back - 0.3) / 1.2]
    (test,) = read(table("strain,stress", np.r_[out, back], stress), branch="mean").tests
    rises = np.diff(test.nominal_stress)
    assert 0.4 * np.median(rises) < rises.min()
    assert rises.max() < 1.5 * np.median(rises)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("slack", [False, True])
def test_a_toe_is_noticed_and_removed(read, sign, slack):
    travel = np.linspace(0, 0.3, 150)
    seated = travel - 0.03 if slack else np.where(travel < 0.06, travel**2 / 0.12, travel - 0.03)
    stress = neo_hooke(sign * np.maximum(seated, 0) / (1 + sign * 0.03))
    content = table("strain,stress", sign * travel, stress)
    with pytest.warns(DataWarning, match="tissue's own J-curve.*`--zero toe`"):
        read(content)
    law = quietly(tbgp.train, read(content, zero="toe"))
    assert law.initial_shear_modulus == pytest.approx(1, rel=0.05)


def test_a_curve_that_keeps_stiffening_has_no_toe(read):
    strain = np.linspace(0, 0.3, 60)
    content = table("strain,stress", strain, np.expm1(15 * strain))
    assert len(read(content)) == 60
    with pytest.raises(DataError, match="no toe"):
        read(content, zero="toe")


def test_a_slack_before_a_j_curve_is_pointed_out(read):
    strain = np.linspace(0, 0.5, 60)
    stress = np.maximum(strain - 0.15, 0) * np.exp(5 * strain)
    with pytest.warns(DataWarning, match="slack toe"):
        read(table("strain,stress", strain, stress))
