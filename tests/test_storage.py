import json

import numpy as np
import pytest
from helpers import RECIPES, ROOT, trained
from numpy.testing import assert_allclose, assert_array_equal

import tbgp_material as tbgp

B = np.r_[tbgp.sample_finger(5, 0.8, 1.4), tbgp.sample_finger(5, 0.1, 20)]
SAVED = ROOT / "tests" / "data"


def answers(law):
    fibre = [1.0, 2.0, 3.0] if law.has_fibre else None
    return [
        method(B, fibre=fibre)
        for method in (law.cauchy_stress, law.stress_std, law.covers, law.draw(1)[0].cauchy_stress)
    ]


@pytest.mark.parametrize("name", [*RECIPES, "analytic", "draw"])
def test_a_loaded_law_is_identical(name, tmp_path):
    law = {"analytic": tbgp.Ogden, "draw": lambda: trained("convex").draw(1)[0]}.get(
        name, lambda: trained(name)
    )()
    law.save(tmp_path / "law")
    loaded = tbgp.load(tmp_path / "law")
    for before, after in zip(answers(law), answers(loaded), strict=True):
        assert_array_equal(before, after)
    assert (loaded.model, loaded.summary) == (law.model, law.summary)
    assert [path.name for path in tmp_path.iterdir()] == ["law"]


def test_the_file_records_its_unit_data_and_seed(tmp_path):
    data = tbgp.read_data(ROOT / "demos" / "data" / "synthetic_rubber.csv", unit="kPa")
    tbgp.train(data, "energy", seed=7).save(tmp_path / "law.npz")
    law = tbgp.load(tmp_path / "law.npz")
    assert (law.unit, law.seed, law.data.notes) == ("kPa", 7, data.notes)
    assert_array_equal(law.data.tests[1].nominal_stress, data.tests[1].nominal_stress)


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*.npz")), ids=lambda path: path.stem)
def test_laws_of_released_formats_still_open(path):
    """Never regenerate these files: they stand for the ones that users have."""
    expected = json.loads(path.with_suffix(".json").read_text())
    for actual, wanted in zip(answers(tbgp.load(path))[:3], expected, strict=True):
        assert_allclose(actual, wanted, rtol=1e-8)


def test_damaged_foreign_and_newer_files(tmp_path):
    path = tmp_path / "law.npz"
    with pytest.raises(tbgp.DataError, match="cannot read"):
        tbgp.load(path)
    trained("convex").save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    for damaged in (b"", b"text", whole[: len(whole) // 2], whole[:900] + bytes(50) + whole[950:]):
        path.write_bytes(damaged)
        with pytest.raises(tbgp.DataError, match="truncated, damaged"):
            tbgp.load(path)
    for changed, message in [
        ({"x": np.ones(3)}, "not a tbgp-material law"),
        ({"x": np.array([{}])}, "plain arrays"),
        (arrays | {"format_version": 2}, "version 2.*upgrade"),
        ({k: v for k, v in arrays.items() if k != "law.weights"}, "damaged law"),
    ]:
        np.savez(path, **changed)
        with pytest.raises(tbgp.DataError, match=message):
            tbgp.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    from tbgp_material._archive import replacing

    path = tmp_path / "law.npz"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    with pytest.raises(tbgp.DataError, match="cannot write"):
        tbgp.NeoHooke().save(tmp_path / "missing" / "law.npz")
