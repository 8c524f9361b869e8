"""Sizes from simulated metal that is not plain."""

import json

import numpy as np
import pytest
import tomli_w

from hpcatten.case import case_from_tables
from hpcatten.curve import Curve
from hpcatten.formats.curve_csv import write_curve
from hpcatten.invert import case_model, invert
from hpcatten.invert.__main__ import main
from hpcatten.theory import theory_curve
from validation.fabrics.cases import CASES, WEAK, case_named
from validation.fabrics.score import true_size
from validation.fabrics.simulate import simulated_curve

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(curve, tables, *flags, status=0):
        write_curve("alpha.csv", curve)
        (tmp_path / "case.toml").write_text(tomli_w.dumps(tables))
        assert main(["alpha.csv", "--json", *flags]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


@pytest.mark.parametrize("name", ["nickel, twins", "steel, 3:1 along", "steel, 3:1 across"])
def test_the_fabric_alone_gives_the_parents_size(fit, name):
    _, _, material, grains = CASES[name]
    tables = {"material": material, "microstructure": {key: grains[key] for key in grains if key != "families"}}
    curve, truth = simulated_curve(name), true_size(case_named(name), 3) * 1e6
    found = fit(curve, tables, "--material", "case.toml")
    low, high = found["grain_size"]["interval95"]["mean_by_volume_um"]
    assert found["grain_size"]["mean_by_volume_um"] == pytest.approx(truth, rel=0.08)
    assert low < truth < high
    assert "fabric" not in found["notes"]
    plain = fit(curve, tables)
    assert plain["grain_size"]["interval95"]["mean_by_volume_um"][1] < truth
    assert "which the model leaves out" in plain["notes"]["fabric"]


def test_phases_keep_the_ratio_of_their_sizes():
    case, curve = case_named("steel, duplex"), simulated_curve("steel, duplex")
    size = invert(curve, case_model(case, curve.frequency), distribution=False).monomodal.values["diameter"]
    assert size == pytest.approx(105e-6, rel=0.04)


def test_a_stretch_of_another_dimension_is_refused(fit):
    tables = {"material": {"name": "nickel"}, "microstructure": {"stretch": [3, 1]}}
    said = fit(simulated_curve("nickel, plain"), tables, "--material", "case.toml", status=2)
    assert "case.toml: theory: microstructure.stretch has 2 numbers, and the theory is 3D" in said


def test_a_map_at_another_scale_gives_that_scale(fit):
    """The map is another draw, half as coarse, of the simulated metal."""
    grains = {"families": [{"diameter_um": 84}], "twins": {"spacing_um": 20, "fraction": 0.4}, "cell_um": 6}
    tables = {
        "material": WEAK,
        "microstructure": grains | {"size_mm": [3, 3]},
        "theory": {"correlation": "orientations"},
    }
    found = fit(simulated_curve("weak, twins"), tables, "--material", "case.toml")
    size = found["grain_size"]
    assert size["interval95"]["scale"][0] < 2 < size["interval95"]["scale"][1]
    assert (size["scale"], size["mean_by_volume_um"]) == pytest.approx((2, 169), rel=0.08)
    assert size["astm_g"] == pytest.approx(1 + np.log2(0.254**2 / (np.pi / 4 * 0.168**2)), abs=0.25)
    assert found["headline"].startswith("Like the map at")


def test_a_smaller_map_gives_a_wider_interval_and_unlike_metal_is_named():
    def model(side):
        grains = {"families": [{"diameter_um": 100}], "size_mm": [side, side]}
        case = case_from_tables({"material": WEAK, "microstructure": grains, "theory": {"correlation": "orientations"}})
        return case_model(case, frequency, 2)

    frequency = np.linspace(2e6, 30e6, 15)
    small, large = model(0.6), model(4.8)
    errors = [one.error(frequency, np.array([100e-6]), np.ones(1)).trace() for one in (small, large)]
    assert errors[0] > 3 * errors[1]
    families = [{"diameter_um": 60, "fraction": 0.6}, {"diameter_um": 400, "fraction": 0.4}]
    tables = {"material": WEAK, "microstructure": {"families": families}, "theory": {"correlation": "laguerre"}}
    mix = theory_curve(case_from_tables(tables | {"band": {"min_mhz": 2, "max_mhz": 30, "points": 15}}))
    assert "unlike_map" in invert(Curve(frequency, mix.alpha), large, background="none", distribution=False).notes


def test_a_map_that_is_not_used_is_pointed_out(fit):
    tables = {"material": {"name": "nickel"}, "microstructure": {"file": "map.ang"}}
    found = fit(simulated_curve("nickel, plain"), tables, "--material", "case.toml")
    assert any("only the crystal is used" in warning for warning in found["warnings"])
