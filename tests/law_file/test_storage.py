import json
import os
import stat
from dataclasses import replace

import numpy as np
import pytest
from helpers import PAPER, RECIPES, ROOT, trained
from numpy.testing import assert_allclose, assert_array_equal

import tbgp_material as tbgp

B = np.r_[tbgp.sample_finger(5, 0.8, 1.4), tbgp.sample_finger(5, 0.1, 20)]
SAVED = ROOT / "tests" / "data"


def axes(law):
    if law.has_fibre or law.symmetry == "isotropic":
        return {"fibre": [1.0, 2.0, 3.0] if law.has_fibre else None}
    return {"frame": np.linalg.cholesky(B)}


def answers(law):
    return [
        method(B, **axes(law))
        for method in (law.cauchy_stress, law.stress_std, law.covers, law.draw(1)[0].cauchy_stress)
    ]


# In the reverse of test_laws.py's order, so that two workers each train half of the laws.
@pytest.mark.parametrize("name", [*PAPER, *reversed(RECIPES), "analytic", "draw"])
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
        assert_allclose(actual, wanted, rtol=1e-8, atol=1e-13)


@pytest.mark.parametrize("name", ["v1-convex", "v1-foam", "v1-component", "v2-tension"])
def test_laws_of_released_formats_have_bands(name):
    law = tbgp.load(SAVED / f"{name}.npz")
    run, std = law.simulate("uniaxial", 1.3), law.nominal_stress_std("uniaxial", 1.3)
    assert (run.high - run.low) / 2 == pytest.approx(1.96 * std, rel=0.2)


def test_a_format_1_law_adds_its_noise_to_a_measurement():
    law, x = tbgp.load(SAVED / "v1-convex.npz"), np.array([1.5, 3.0])
    noise = law.summary["noise"]
    added = np.hypot(noise["absolute"], noise["relative"] * law.nominal_stress("uniaxial", x))
    expected = np.hypot(law.nominal_stress_std("uniaxial", x), added)
    assert_allclose(law.nominal_stress_std("uniaxial", x, measured=True), expected)


def test_draws_of_a_format_1_convex_law_are_convex_and_span_its_band():
    law = tbgp.load(SAVED / "v1-convex.npz")
    draws = law.draw(200)
    assert all((draw.weights >= 0).all() for draw in draws)
    spread = np.std([draw.nominal_stress("pure_shear", 2.0) for draw in draws])
    assert spread == pytest.approx(law.nominal_stress_std("pure_shear", 2.0), rel=0.25)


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
        (arrays | {"format_version": 5}, "version 5.*upgrade"),
        ({k: v for k, v in arrays.items() if k != "law.weights"}, "damaged law"),
    ]:
        np.savez(path, **changed)
        with pytest.raises(tbgp.DataError, match=message):
            tbgp.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    from tbgp_material._law_file.archive import replacing

    path = tmp_path / "law.npz"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    with pytest.raises(tbgp.DataError, match="cannot write"):
        tbgp.NeoHooke().save(tmp_path / "missing" / "law.npz")


def misshapen(name, array, rng):
    """Forms of an array that no law can have, one of each sort. None stands for a missing one."""
    forms = [None, array[None], array[:0], array.ravel()[0], array.astype(str), array.astype("f4")]
    yield forms[rng.integers(len(forms))]
    any_width = name.endswith(("factor", "members"))
    axis = 0 if any_width else rng.integers(array.ndim)
    yield np.concatenate([array, array], axis=axis)
    yield np.delete(array, rng.integers(array.shape[axis]), axis=axis)
    changed = array.copy()
    impossible = (np.nan, np.inf, -np.inf) if array.dtype == float else (-1, 10**6, 2**62)
    changed.flat[rng.integers(array.size)] = rng.choice(impossible)
    yield changed


def reopened(path, arrays):
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})
    return tbgp.load(path)


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*.npz")), ids=lambda path: path.stem)
def test_a_damaged_array_gives_an_error_or_the_right_law(path, tmp_path):
    """The checksum is left out, so that the schema alone must find the damage."""
    rng, arrays = np.random.default_rng(0), dict(np.load(path)) | {"checksum": None}
    right = tbgp.load(path)
    for name in sorted(name for name in arrays if name.startswith("law.")):
        for damaged in misshapen(name, arrays[name], rng):
            try:
                law = reopened(tmp_path / "law.npz", arrays | {name: damaged})
            except tbgp.DataError as error:
                assert "damaged law" in str(error)
            else:
                for method in ("cauchy_stress", "stress_std", "covers"):
                    found, wanted = (
                        getattr(each, method)(B, **axes(right)) for each in (law, right)
                    )
                    assert_array_equal(found, wanted, name)


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*.npz")), ids=lambda path: path.stem)
def test_any_changed_number_is_noticed(path, tmp_path):
    tbgp.load(path).save(tmp_path / "law.npz")
    rng, arrays = np.random.default_rng(0), dict(np.load(tmp_path / "law.npz"))
    changes = {"header": np.array(str(arrays["header"]).replace("0", "1"))}
    for name in sorted(name for name in arrays if name.startswith("law.")):
        changes[name] = arrays[name].copy()
        changes[name].flat[rng.integers(arrays[name].size)] += 1
    for name, changed in changes.items():
        with pytest.raises(tbgp.DataError, match="damaged law"):
            reopened(tmp_path / "law.npz", arrays | {name: changed})


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("law.basis.inputs.matrix", lambda matrix: np.eye(400)),
        ("law.basis.exponents", np.negative),
        ("law.basis.box.width", np.zeros_like),
        ("law.region.offsets", np.negative),
        ("law.data.tensors.0.B", np.negative),
    ],
)
def test_the_error_names_the_damaged_part(name, damage, tmp_path):
    arrays = dict(np.load(SAVED / "v1-noisy-energy.npz"))
    with pytest.raises(tbgp.DataError, match=rf"damaged law \({name.rpartition('.')[0]}"):
        reopened(tmp_path / "law.npz", arrays | {name: damage(arrays[name])})


def nodes(tree):
    """Each place in a JSON tree, as its container and key."""
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list) and key != "plain":
            yield from nodes(tree[key])


@pytest.mark.parametrize("name", ["v1-ogden", "v1-fibre-table", "v1-fibre-tbgp"])
def test_a_header_of_the_wrong_form_is_refused(name, tmp_path):
    arrays = dict(np.load(SAVED / f"{name}.npz"))
    header = json.loads(str(arrays["header"]))
    for container, key in nodes(header["law"]):
        right = container[key]
        for container[key] in (np.nan, [[]], {"kind": "box"}):
            if key != "plain":
                with pytest.raises(tbgp.DataError, match="damaged law"):
                    reopened(tmp_path / "law.npz", arrays | {"header": json.dumps(header)})
        container[key] = right


def test_saving_keeps_permissions_and_follows_a_link(tmp_path):
    target, link = tmp_path / "law.npz", tmp_path / "link.npz"
    link.symlink_to(target)
    tbgp.NeoHooke().save(link)
    target.chmod(0o640)
    tbgp.Gent().save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert tbgp.load(target) == tbgp.Gent()


def test_saving_to_a_pipe_writes_into_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        tbgp.Gent().save(pipe)  # small enough for the pipe to hold
        (tmp_path / "law.npz").write_bytes(reader.read())
    assert pipe.is_fifo()
    assert tbgp.load(tmp_path / "law.npz") == tbgp.Gent()


@pytest.mark.parametrize("name", [*RECIPES, *sorted(path.name for path in SAVED.glob("v1-*.npz"))])
def test_a_law_in_another_unit_is_the_same_law(name, tmp_path):
    law = trained(name) if name in RECIPES else tbgp.load(SAVED / name)
    if not law.summary:
        with pytest.raises(tbgp.DataError, match="give its constants in kPa"):
            law.to_unit("kPa")
        return
    law = replace(law, data=replace(law.data, unit="N/mm²"))
    law.to_unit("kpa").save(tmp_path / "law")
    other = tbgp.load(tmp_path / "law")
    for before, after, factor in zip(answers(law), answers(other), (1e3, 1e3, 1, 1e3), strict=True):
        assert_allclose(after, factor * before, rtol=1e-6, atol=1e-7 * factor)
    assert other.unit == other.summary["unit"] == "kPa"
    assert other.summary["shear_modulus"] == pytest.approx(other.initial_shear_modulus)
    assert other.summary["noise"]["relative"] == law.summary["noise"]["relative"]
    options = {"fibre_angle": 0.0, "measured": True} if law.has_fibre else {"measured": True}
    scatters = [each.nominal_stress_std("uniaxial", 1.1, **options) for each in (law, other)]
    assert scatters[1] == pytest.approx(1e3 * scatters[0], rel=1e-5, abs=1e-7)
    for old, new in zip(law.data.tests, other.data.tests, strict=True):
        assert_allclose(new.nominal_stress, 1e3 * old.nominal_stress)
    for old, new in zip(law.data.tensors, other.data.tensors, strict=True):
        assert_allclose(new.stress, 1e3 * old.stress)


def test_a_unit_must_be_known_to_be_converted():
    law = trained("convex")
    with pytest.raises(tbgp.DataError, match="stated no unit"):
        law.to_unit("Pa")
    with pytest.raises(tbgp.DataError, match="unknown stress unit 'mm'"):
        replace(law, data=replace(law.data, unit="MPa")).to_unit("mm")
