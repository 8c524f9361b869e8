"""Simulating twins, textures and phases."""

import numpy as np
import pytest

from hpcatten.case import case_from_tables
from hpcatten.errors import HpcattenWarning, InputError
from hpcatten.microstructure import save_grains
from hpcatten.simulate import simulate
from tests.microstructure.maps import OF_POINTS, POINTS, ang_text
from tests.simulate.cases import SCHEMES, small_tables, stored, write_case

NICKEL = 251.0e9, 150.0e9, 123.7e9, 8908


def tables_with(scheme, dimension, material, simulation=(), **keys):
    tables = small_tables(scheme, dimension, **{"samples": 1, "sides": "periodic", **dict(simulation)})
    return tables | {"material": material, "microstructure": tables["microstructure"] | keys}


def run(tables, folder):
    return simulate(case_from_tables(tables), folder, pictures=False)


@pytest.mark.parametrize(("scheme", "dimension"), SCHEMES)
def test_a_single_crystal_is_its_own_reference(tmp_path, scheme, dimension):
    c11, c12, c44, density = NICKEL
    for turn, modulus in ((0, c11), (45, (c11 + c12) / 2 + c44)):
        texture = {"euler_deg": [turn, 0, 0], "spread_deg": 0}
        found = run(tables_with(scheme, dimension, {"name": "nickel"}, texture=texture), tmp_path / str(turn))
        assert found["alpha_np_per_m"] == pytest.approx(np.zeros(49), abs=0.02)
        assert found["phase_velocity_m_s"] == pytest.approx([np.sqrt(modulus / density)] * 49, rel=1e-4)


@pytest.mark.filterwarnings("ignore:the window", "ignore:the signal has sunk")
def test_an_oblique_crystal_carries_a_quasi_longitudinal_wave(tmp_path):
    (c11, c12, c44, density), (c, s) = NICKEL, (np.cos(0.35), np.sin(0.35))
    christoffel = [[c11 * c * c + c44 * s * s, (c12 + c44) * c * s], [(c12 + c44) * c * s, c11 * s * s + c44 * c * c]]
    tables = tables_with("fem", 2, {"name": "nickel"}, texture={"euler_deg": [np.degrees(0.35), 0, 0], "spread_deg": 0})
    found = run(tables, tmp_path / "periodic")
    assert found["alpha_np_per_m"] == pytest.approx(np.zeros(49), abs=0.02)
    assert found["phase_velocity_m_s"][0] == pytest.approx(
        np.sqrt(np.linalg.eigvalsh(christoffel)[1] / density), rel=1e-4
    )
    tables["simulation"]["sides"] = "rollers"
    with pytest.warns(HpcattenWarning, match="no mirror across y"):
        run(tables, tmp_path / "rollers")


@pytest.mark.parametrize(("scheme", "dimension"), SCHEMES)
def test_phases_of_one_shear_modulus_have_hills_exact_speed(tmp_path, scheme, dimension):
    """Whatever their shapes, 1 / M is then the mean of theirs. The second is far faster than the case's material."""
    solids = [{"c11_gpa": m, "c12_gpa": m - 80, "c44_gpa": 40, "density_kg_m3": 5000} for m in (140, 260)]
    families = [{"diameter_um": 60, "fraction": 0.7}, {"diameter_um": 60, "fraction": 0.3, "phase": "hard"}]
    phases = [{"name": "hard", "material": solids[1]}]
    found = run(tables_with(scheme, dimension, solids[0], families=families, phases=phases), tmp_path)
    assert found["phase_velocity_m_s"][0] == pytest.approx(np.sqrt(1e9 / (0.7 / 140 + 0.3 / 260) / 5000), rel=0.01)


def test_any_number_of_ranks_gives_the_same_traces(tmp_path, command):
    families = [{"diameter_um": 140, "fraction": 0.6}, {"diameter_um": 90, "fraction": 0.4, "phase": "b"}]
    keys = {"stretch": [2, 1], "twins": {"spacing_um": 40, "fraction": 0.4}, "families": families}
    keys["phases"] = [{"name": "b", "material": "copper", "texture": "brass"}]
    tables = tables_with("fem", 2, {"name": "nickel"}, {"samples": 2, "teams": 1, "shapes": "fresh"}, **keys)
    alone = run(tables, tmp_path / "alone")
    done = command("simulate", write_case(tmp_path / "case.toml", tables), "-o", "ranks", ranks=3)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(stored(tmp_path / "alone"), stored(tmp_path / "ranks"))
    assert (tmp_path / "ranks/attenuation.csv").read_text() == (tmp_path / "alone/attenuation.csv").read_text()
    assert alone["material"] == "nickel + b"


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
def test_a_run_knows_when_its_textures_map_has_changed(tmp_path):
    (path := tmp_path / "map.ang").write_text(ang_text(POINTS, OF_POINTS))
    tables = tables_with("fem", 2, {"name": "nickel"}, texture={"file": str(path)})
    save_grains(case_from_tables(tables), tmp_path / "grains.h5")
    assert [run(tables, tmp_path)["samples_computed"] for _ in range(2)] == [1, 0]
    path.write_text(ang_text(POINTS, OF_POINTS + 0.1))
    with pytest.raises(InputError, match="texture"):
        run(tables, tmp_path)
