"""Laws with a history, from their data to their files."""

import json
import warnings

import numpy as np
import pytest
from helpers import ROOT, curves, lab_file, quietly, rms, trained
from histories import measured, path, true_stress
from hosts import compiled, in_c
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp
from tbgp_material._cli import main
from tbgp_material._evaluator.history import DISSIPATED, DT
from tbgp_material._evaluator.state import State
from tbgp_material._laws.law import evaluator_of

TIME, STRETCH = path((1.8, 4), (1.8, 50), (1.2, 10), (2.2, 20), (1.4, 3))


@pytest.mark.parametrize(("mode", "power"), [("uniaxial", 1), ("equibiaxial", 0.55)])
def test_a_new_path_is_predicted_within_its_band(mode, power):
    run = trained("history").simulate(mode, STRETCH**power, time=TIME, measured=True)
    truth = true_stress(mode, STRETCH**power, TIME)
    assert rms(run.stress - truth) < 0.03 * rms(truth)
    assert np.mean((run.low <= truth) & (truth <= run.high)) > 0.9
    assert np.mean(run.high - run.low) / 2 < 0.1 * rms(truth)


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.parametrize(("relaxes", "softens"), [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_the_data_decides_which_effects_are_present(relaxes, softens, noise):
    material = ({} if relaxes else {"branches": ()}) | {"softening": 0.3 * softens}
    law = quietly(tbgp.train, measured(noise, seed=1, **material))
    found = law.summary["history"]
    assert law.has_history == bool(relaxes or softens)
    assert (found["relaxing_fraction"] > 0, found["softening"] > 0) == (relaxes, softens)
    assert ("relaxes in the end" in found["found"], "less work" in found["found"]) == (
        relaxes,
        softens,
    )


def test_the_summary_has_the_truths_fractions():
    found = trained("history").summary["history"]
    time, stretch = path((2.5, np.log(2.5) / 0.47), rows=200)
    fast, slow = (
        true_stress("uniaxial", stretch, time, each)[-1] for each in (((0.3, 2), (0.15, 40)), ())
    )
    assert found["relaxing_fraction"] == pytest.approx(1 - slow / fast, abs=0.04)
    time, stretch = path((2.5, 1), (1.0, 1), (2.5, 1), rows=100)
    first, _, again = true_stress("uniaxial", stretch, time, ())[1:].reshape(3, -1).sum(axis=1)
    assert found["softening"] == pytest.approx(1 - again / first, abs=0.03)
    assert found["times"][0] < 2 and 300 < found["times"][1] < 1000


def test_one_loading_shows_no_effect():
    time, stretch = path((2.5, 10), rows=60)
    data = tbgp.Dataset.from_history(
        "uniaxial", stretch, true_stress("uniaxial", stretch, time), time
    )
    assert not quietly(tbgp.train, data).has_history


def random_paths(rng, points, steps):
    """Each step turns and stretches about axes of its own. Its time is anything, or nothing."""
    F = np.tile(np.eye(3), (points, 1, 1))
    for _ in range(steps):
        left, right = (Rotation.random(points, rng=rng).as_matrix() for _ in range(2))
        logs = rng.normal(size=(points, 3)) * 10 ** rng.uniform(-3, -0.4, (points, 1))
        logs -= 0.999 * logs.mean(axis=1, keepdims=True)
        F = np.where(rng.random((points, 1, 1)) < 0.2, np.eye(3), F)
        F = left * np.exp(logs)[:, None] @ right @ F
        yield F, 10 ** rng.uniform(-4, 5, points) * (rng.random(points) > 0.1)


@pytest.mark.parametrize("name", ["history", "mullins"])
def test_the_law_and_its_draws_are_objective_and_never_create_energy(name):
    """The work of a step is that of its own stress, along a straight line in C."""
    rng, (nodes, weights) = np.random.default_rng(0), np.polynomial.legendre.leggauss(24)
    for law in map(evaluator_of, [trained(name), *trained(name).draw(3)]):
        history = turned = law.internal.at_rest(40)
        old, stored = np.tile(np.eye(3), (40, 1, 1)), np.zeros(40)
        for F, dt in random_paths(rng, 40, 8):
            history[DT] = turned[DT] = dt
            C, work = F.mT @ F, 0.0
            for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
                G = np.linalg.cholesky(old + node * (C - old)).mT
                S = np.linalg.solve(G, law.piola(G, None, history)[0])
                work += weight * (S * (C - old)).sum(axis=(1, 2)) / 2
            state, Q = State.of(F, None, history), Rotation.random(40, rng=rng).as_matrix()
            P = law.piola(F, None, history)[0]
            assert_allclose(law.piola(Q @ F, None, turned)[0], Q @ P, atol=1e-9)
            energy, new = law.energy(state), law.advanced(state)
            assert (work > energy - stored - 2e-3 * np.abs(work) - 1e-11).all()
            assert (energy > -1e-11).all() and (new[DISSIPATED] >= history[DISSIPATED]).all()
            assert_allclose(law.piola(F, None, new)[0], P, atol=1e-9)  # committing changes nothing
            history, turned, old, stored = (
                new,
                law.advanced(State.of(Q @ F, None, turned)),
                C,
                energy,
            )


def test_the_tangent_is_consistent_and_symmetric():
    law, rng = evaluator_of(trained("history")), np.random.default_rng(1)
    history = law.internal.at_rest(30)
    for F, history[DT] in random_paths(rng, 30, 4):
        A, dF = law.piola(F, None, history)[1], 1e-7 * rng.normal(size=F.shape)
        change = law.piola(F + dF, None, history)[0] - law.piola(F - dF, None, history)[0]
        assert_allclose(change / 2, np.einsum("nijkl,nkl->nij", A, dF), rtol=1e-5, atol=1e-11)
        assert_allclose(A, A.transpose(0, 3, 4, 1, 2), atol=1e-9)
        history = law.advanced(State.of(F, None, history))


def test_a_long_path_with_repeated_times_is_followed_as_step_by_step():
    law, rng = evaluator_of(trained("history")), np.random.default_rng(2)
    F, dt = (np.concatenate(each) for each in zip(*random_paths(rng, 1, 30), strict=True))
    dt[[3, 4, 20, 21]], history, expected = 0, law.internal.at_rest(1), []
    for each, history[DT] in zip(F, dt, strict=True):
        expected.append(law.cauchy(state := State.of(each[None], None, history)))
        history = law.advanced(state)
    idle = 4979  # so that a block ends within the path
    F, dt = np.r_[np.tile(np.eye(3), (idle, 1, 1)), F], np.r_[np.ones(idle), dt]
    found = law.cauchy(State.of(F, None, law.internal.along(F, dt)))[:, idle:]
    assert_allclose(found, np.hstack(expected), atol=1e-9)


@pytest.mark.parametrize("name", ["history", "mullins"])
def test_the_relaxed_law_is_the_very_slow_first_loading(name, tmp_path):
    law, stretch = trained(name), np.linspace(1, 3, 30)
    for each in (law, law.draw(1)[0]):
        slow = quietly(each.simulate, "pure_shear", stretch, time=1e12 * np.arange(30))
        each.relaxed().save(tmp_path / "relaxed.npz")
        elastic = tbgp.load(tmp_path / "relaxed.npz")
        run = elastic.simulate("pure_shear", stretch)
        assert_allclose([run.stress, run.low], [slow.stress, slow.low], rtol=2e-4, atol=1e-9)
    assert not elastic.has_history and elastic.relaxed() is elastic and elastic.check().stable
    F = np.diag([1.5, 0.9, 0.74])
    found = in_c(compiled(elastic, tmp_path, "c").tbgp_law, F)[2]
    assert_allclose(found, elastic.stress_and_tangent(F)[0], atol=1e-9)


def test_calls_that_need_an_elastic_law_name_relaxed(tmp_path):
    law, B = trained("history"), np.eye(3)
    calls = [(name, B) for name in ("cauchy_stress", "energy", "stress_std", "stress_and_tangent")]
    calls += [
        (name, "uniaxial", [2.0]) for name in ("nominal_stress", "nominal_stress_std", "simulate")
    ]
    for name, *arguments in [*calls, ("check",), ("suggest",), ("export", tmp_path / "a.c", "c")]:
        with pytest.raises(tbgp.DataError, match=r"law\.relaxed\(\)"):
            getattr(law, name)(*arguments)


def test_rates_and_holds_beyond_the_data_are_flagged():
    law = trained("history")
    with warnings.catch_warnings(action="error"):
        for (test,) in (data.tests for data in measured()):
            law.simulate(test.mode, test.stretch, time=test.time + 1.7e9)
        time, stretch = path((2.0, 4), rows=5000)
        law.simulate(
            "uniaxial", stretch + np.random.default_rng(0).normal(0, 5e-4, 5001), time=time
        )
    for legs, words in [
        ([(1.1, 0.005)], "faster"),
        ([(2.0, 4), (2.0, 1e4)], "longer"),
        ([(2.0, 1e5)], "longer"),
    ]:
        time, stretch = path(*legs)
        with pytest.warns(tbgp.DataWarning, match=f"{words} .*than the training data.* s, and"):
            law.simulate("uniaxial", stretch, time=time)


def test_a_test_that_starts_with_a_jump_and_one_on_a_late_clock():
    time = np.r_[0, np.geomspace(0.05, 300, 60)]
    stress = true_stress("uniaxial", np.r_[1, np.full(61, 1.8)], np.r_[0, time])[1:]
    ramp_time, stretch = path((2.0, 10), (1.2, 8))
    ramp = true_stress("uniaxial", stretch, ramp_time)
    tests = [
        ("uniaxial", np.full(61, 1.8), stress, time),
        ("uniaxial", stretch, ramp, ramp_time + 1e9),
    ]
    law = quietly(tbgp.train, [tbgp.Dataset.from_history(*test) for test in tests])
    assert law.summary["history"]["times"][1] < 1000
    for mode, x, P, t in tests:
        with warnings.catch_warnings(action="error"):
            assert rms(law.simulate(mode, x, time=t).stress - P) < 0.02 * rms(P)


def test_ordinary_curves_join_as_first_loadings():
    stretch = np.linspace(1, 1.8, 15)
    stress = true_stress("equibiaxial", stretch, None, ())
    curve = tbgp.Dataset.from_test("equibiaxial", stretch[::-1], stress[::-1], unit="MPa")
    law = quietly(tbgp.train, [measured(branches=(), timed=False)[0], curve])
    assert rms(law.simulate("equibiaxial", stretch).stress - stress) < 0.03 * rms(stress)
    with pytest.warns(tbgp.DataWarning, match="no time.*very slow"):
        law = tbgp.train([*measured()[:2], curve])
    assert rms(law.relaxed().nominal_stress("equibiaxial", stretch) - stress) < 0.03 * rms(stress)


def test_what_a_history_cannot_be_is_refused_by_name():
    data, history = measured()[0], tbgp.Dataset.from_history
    for call, message in [
        (lambda: tbgp.train(data, symmetry="orthotropic"), "orthotropic"),
        (lambda: tbgp.train(data, kind="foam"), "foam"),
        (lambda: tbgp.train(data, "energy"), "leave model"),
        (lambda: tbgp.train(curves(), "history"), "from_history"),
        (lambda: history("volumetric", [1, 0.9], [0, 1]), "volumetric"),
        (
            lambda: history("uniaxial", [1, 2, 3], [0, 1, 2], [0, 2, 1]),
            "row 2: time goes backwards",
        ),
        (lambda: history("uniaxial", [1, 2, 3], [0, 1, 2], [0, 2]), "each of the 3 rows"),
        (lambda: history("uniaxial", [1, 2], [0, 1], [0, np.nan]), "row 1"),
        (lambda: trained("mullins").simulate("uniaxial", np.ones((2, 2))), "one path"),
    ]:
        with pytest.raises(tbgp.DataError, match=message):
            quietly(call)


def test_a_history_is_saved_scaled_and_plotted(tmp_path):
    law = trained("history")
    law.to_unit("kPa").save(tmp_path / "law.npz")
    loaded = tbgp.load(tmp_path / "law.npz")
    first, second = (each.simulate("uniaxial", STRETCH, time=TIME) for each in (law, loaded))
    assert_allclose(
        [second.stress, second.high], [1000 * first.stress, 1000 * first.high], atol=1e-9
    )
    assert_array_equal(loaded.data.tests[1].time, law.data.tests[1].time)
    assert loaded.summary["history"] == law.summary["history"]
    assert sum(axes.get_xlabel() == "Time (s)" for axes in loaded.plot().axes) == 3


def test_a_law_of_format_4_still_follows_its_path():
    """Never regenerate these files."""
    law, saved = (ROOT / "tests/data" / f"history-v4.{end}" for end in ("npz", "json"))
    run = tbgp.load(law).simulate("uniaxial", STRETCH, time=TIME)
    assert_allclose([run.stress, run.low], json.loads(saved.read_text()), rtol=1e-8, atol=1e-12)


def log(time, stretch, heading="time (min),stretch,nominal_stress (MPa)", clock=None):
    rows = np.c_[
        (time if clock is None else clock) / 60, stretch, true_stress("uniaxial", stretch, time)
    ]
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)])


def test_a_file_is_kept_whole_and_the_refusal_offers_that(read):
    for legs in ([(2.0, 5), (1.2, 4)], [(2.0, 2), (2.0, 300)]):
        time, stretch = path(*legs)
        with pytest.raises(tbgp.DataError, match="--branch history"):
            read(log(time, stretch))
        with warnings.catch_warnings(action="error"):
            data = read(log(time, stretch), branch="history")
        assert_allclose([data.tests[0].time, data.tests[0].stretch], [time, stretch])
        assert "Not used" not in str(data.notes)
    with pytest.raises(tbgp.DataError, match="--branch history"):
        tbgp.train([*measured(), read(log(*path((2.0, 5))))])


def test_a_clock_that_starts_again_in_a_test_runs_on(read):
    time, stretch = path((2.0, 5), (1.2, 4))
    clock = np.where(time > 5, time - 5, time)
    (test,) = read(log(time, stretch, clock=clock), branch="history").tests
    assert_allclose(test.time, time)


@pytest.mark.parametrize(
    ("heading", "columns", "seconds"),
    [
        ("Time (hrs)", None, 3600),
        ("t [µs]", None, 1e-6),
        ("Zeit (s)", None, 1),
        ("Time (x)", "time[d],stretch,stress", 86400),
    ],
)
def test_time_is_converted_from_its_unit(read, heading, columns, seconds):
    text = log(TIME, STRETCH, f"{heading},stretch,nominal_stress (MPa)")
    assert_allclose(
        read(text, branch="history", columns=columns).tests[0].time, seconds * TIME / 60
    )
    with pytest.raises(tbgp.DataError, match=r"furlong.*time\[min\]"):
        read(text.replace(heading, "Time (furlong)"), branch="history")
    with pytest.raises(tbgp.DataError, match=r"line 2: .*'n/a'"):
        read(text.replace("\n0.0,", "\nn/a,"), branch="history", columns=columns)


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0]])
def test_tests_side_by_side_have_their_own_clocks(read, order):
    blocks = [[row.split(",") for row in log(k * TIME, STRETCH).splitlines()] for k in (1, 10)]
    text = "\n".join(
        ",".join(np.array(pair)[:, order].ravel()) for pair in zip(*blocks, strict=True)
    )
    tests = quietly(read, text, branch="history", mode="uniaxial").tests
    assert_allclose([test.time for test in tests], [TIME, 10 * TIME])


def test_a_single_step_strain_trains_and_odd_clocks_are_understood_or_pointed_out():
    time, stretch = np.linspace(0, 30, 31), np.full(31, 1.5)
    stress, history = 0.5 + 0.3 * np.exp(-time / 5), tbgp.Dataset.from_history
    data = history("uniaxial", stretch, stress, (1000 * time).astype("timedelta64[ms]"))
    law = quietly(tbgp.train, data)
    assert_allclose(law.simulate("uniaxial", stretch, time=time).stress, stress, rtol=0.02)
    with pytest.warns(tbgp.DataWarning) as caught:
        tbgp.train(history("uniaxial", stretch + time / 30, stress + time / 30, time + 500))
        untimed = tbgp.train(
            history("uniaxial", np.r_[1.1, 1.3, stretch], np.r_[0.2, 0.55, stress])
        )
    assert all(
        any(text in str(w.message) for w in caught)
        for text in ("since time zero", "without its time")
    )
    assert "nothing of rates" in untimed.summary["history"]["found"]
    with pytest.raises(tbgp.DataError, match="same in every row"):
        history("uniaxial", stretch, stress, 0 * time)


def test_a_rupture_in_a_history_is_pointed_out(read):
    text = log(*path((2.0, 5), (1.2, 4), (2.5, 9))) + "\n0.31,2.55,0.001\n0.32,2.6,0.001"
    with pytest.warns(tbgp.DataWarning, match="rupture.*--rows"):
        read(text, branch="history")


def test_the_command_trains_predicts_and_exports(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "uniaxial.csv").write_text(log(TIME, STRETCH))
    assert main(["inspect", "uniaxial.csv", "--branch", "history", "--plot"]) == 0
    assert main(["train", "uniaxial.csv", "--branch", "history"]) == 0
    assert "relaxes in the end" in capsys.readouterr().out
    (tmp_path / "uniaxial.csv").write_text(log(TIME, STRETCH) + log(TIME, STRETCH, ""))
    assert main(["predict", "law.npz", "uniaxial.csv", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    truth = np.tile(true_stress("uniaxial", STRETCH, TIME), 2)
    assert rms([row["nominal_stress"] for row in rows] - truth) < 0.02 * rms(truth)
    for words in ("export law.npz --to c -o law.c", "check law.npz", "predict law.npz --stretch 2"):
        assert main(words.split()) == 2 and "--relaxed" in capsys.readouterr().err
        assert main([*words.split(), "--relaxed"]) == 0


def test_real_loops_predict_others_at_new_rates_and_stretches():
    files = sorted(lab_file("history/vhb_hossain").glob("*.csv"))
    data = [quietly(tbgp.read_data, each, branch="history", unit="kPa") for each in files]
    law, errors = quietly(tbgp.train, data[-2:]), []
    for (test,) in (each.tests for each in data[:-2]):
        errors.append(
            law.simulate(test.mode, test.stretch, time=test.time).stress - test.nominal_stress
        )
    assert rms(np.hstack(errors)) < 2.8
