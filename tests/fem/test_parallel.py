import json

import pytest
from helpers import ROOT, run, trained
from numpy.testing import assert_allclose
from periodic import layered_stress
from scenarios import SCENARIOS
from variants import CASES, ON_THREE_RANKS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parallel")
    paths = [folder / "soft.npz", folder / "stiff.npz", folder / "out.pvd", folder / "fibres.npz"]
    trained("convex").save(paths[0])
    trained("noisy energy").save(paths[1])
    trained("fibre tbgp").save(paths[3])
    paths.append(folder / "history.npz")
    trained("history").save(paths[4])
    job = ROOT / "tests/support/parallel_job.py"
    # Three ranks on two busy cores spend most of their time waiting for each other.
    outputs = {n: run(job, *paths, ranks=n, seconds=900) for n in (1, 2, 3)}
    return {n: json.loads(output.splitlines()[-1]) for n, output in outputs.items()}


@pytest.mark.parametrize(
    "key", ["norm", "corner", "reaction", "suggested", "draws", "iterative", "history"]
)
def test_one_two_and_three_ranks_agree(results, key):
    for found in results[2] + results[3]:
        assert_allclose(found[key], results[1][0][key], rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_agrees_on_one_and_three_ranks(results, name):
    for found in results[3]:
        assert_allclose(found[name], results[1][0][name], rtol=1e-8, atol=1e-9)


def test_the_element_kernel_agrees_with_the_general_path_on_three_ranks(results):
    assert results[3][0]["kernel"] < 1e-12


@pytest.mark.parametrize(("name", "solver"), CASES)
def test_the_partition_changes_nothing(results, name, solver):
    for found in results[2] + (results[3] if name in ON_THREE_RANKS else []):
        assert_allclose(found[f"{name}, {solver}"], results[1][0][f"{name}, {solver}"], rtol=1e-8)


def test_a_periodic_cell_on_several_ranks(results):
    pytest.importorskip("dolfinx_mpc")
    for found in results[2] + results[3]:
        assert_allclose(found["periodic"], layered_stress(), atol=1e-10)


def test_a_calibration_is_the_same_on_any_ranks_and_groups(results):
    for found in results[2] + results[3]:
        for key in ("calibrated", "calibrated in groups"):
            assert_allclose(found[key], results[1][0]["calibrated"], rtol=1e-4)


def test_a_material_covers_its_own_cells(results):
    assert results[3][0]["corner"] == pytest.approx(1 / 27)


def test_every_rank_raises_the_same_error(results):
    for ranks in results.values():
        assert all(ranks[0]["errors"])
        assert ranks[0]["recovered"] and "LINEAR_SOLVE" in ranks[0]["errors"][-2]
        assert all(found["interrupted"] is not None for found in ranks)
        assert "inverted" in ranks[0]["errors"][0]
        assert all(found["errors"] == ranks[0]["errors"] and found["restored"] for found in ranks)
