"""The ``microstructure`` command and its picture."""

import json

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hpcatten.material import matrix_to_euler
from hpcatten.material.symmetry import rotations
from hpcatten.microstructure import Polycrystal
from hpcatten.microstructure.__main__ import main
from hpcatten.microstructure.plot import draw_grains, orientation_colours, sections
from tests.microstructure.generated import diameters_um

CASE = """
[material]
name = "beta-titanium"
[microstructure]
size_mm = [2.4, 1.2]
families = [{ diameter_um = 60, fraction = 0.5 }, { diameter_um = 130, fraction = 0.5 }]
"""


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(CASE)
    return "case.toml"


def test_the_summary_describes_the_file(case, command, tmp_path):
    done = command("microstructure", case, "-o", "out/grains.h5", "--json")
    summary = json.loads(done.stdout)
    with h5py.File(tmp_path / "out/grains.h5") as file:
        diameters = diameters_um(file["grain_id"][...])
        assert file["euler_deg"].shape == (summary["grains"], 3)
        assert file.attrs["cell_m"] == 12e-6
    large = diameters[diameters > 95]
    assert summary["families"][1]["asked_diameter_um"] == 130
    assert summary["families"][1]["mean_diameter_um"] == pytest.approx(large.mean())
    assert summary["families"][1]["fraction"] == pytest.approx((large**2).sum() / (diameters**2).sum())
    assert (tmp_path / "out/grains.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["grains.h5", "grains.vti"])
def test_another_cases_output_is_kept(case, name, tmp_path, capsys):
    assert main([case, "-o", name]) == main([case, "-o", name]) == 0
    assert "achieved" in capsys.readouterr().out
    before, other = (tmp_path / name).read_bytes(), [case, "-o", name, "--set", "microstructure.seed=2"]
    assert main(other) == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / name).read_bytes() == before
    assert main([*other, "--force"]) == 0
    assert (tmp_path / name).read_bytes() != before


def test_grains_come_back_through_a_neper_raster(case):
    assert main([case, "-o", "a.h5"]) == main([case, "-o", "a.tesr"]) == 0
    assert (
        main([case, "-o", "b.h5", "--set", "microstructure.file=a.tesr", "--set", "microstructure.file_unit=mm"]) == 0
    )
    with h5py.File("a.h5") as made, h5py.File("b.h5") as read:
        assert np.array_equal(made["grain_id"], read["grain_id"])
        assert read["euler_deg"][...] == pytest.approx(made["euler_deg"][...], abs=1e-6)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["-o", "grains.txt"], "ends in .h5"),
        (["-o", "mine.h5"], "--force"),
        (["-o", "mine.h5", "--force", "--set", "microstructure.file=mine.h5"], "reads its grains from"),
    ],
)
def test_a_bad_output_is_refused(case, more, message, tmp_path, capsys):
    (tmp_path / "mine.h5").write_text("notes")
    assert main([case, *more]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "mine.h5").read_text() == "notes"


@pytest.mark.parametrize(
    ("symmetry", "corners"),
    [("cubic", [(0, 0, 1), (1, 0, 1), (1, 1, 1)]), ("hexagonal", [(0, 0, 1), (1, 0, 0), (0, 1, 0)])],
)
def test_colours_follow_the_key_and_the_symmetry(symmetry, corners):
    along_x = [Rotation.align_vectors([[1, 0, 0]], [corner])[0].as_matrix() for corner in corners]
    assert orientation_colours(matrix_to_euler(np.array(along_x)), symmetry) == pytest.approx(np.eye(3), abs=1e-6)
    equivalent = Rotation.from_rotvec([0.3, 1.1, -0.5]) * Rotation.from_quat(np.roll(rotations(symmetry), -1, axis=1))
    assert np.ptp(orientation_colours(matrix_to_euler(equivalent.as_matrix()), symmetry), axis=0).max() < 1e-9


def test_a_block_is_drawn_in_its_three_middle_sections():
    grain_id = np.arange(6 * 5 * 4, dtype=np.int32).reshape(6, 5, 4)
    grains = Polycrystal(grain_id, np.zeros((121, 3)), 1e-5)
    planes = sections(grains)
    for name, expected in {"xy": grain_id[:, :, 2], "xz": grain_id[:, 2], "yz": grain_id[3]}.items():
        assert np.array_equal(planes[name], expected)
    assert [len(axes.images) for axes in draw_grains(grains, "general").axes] == [1, 1, 1, 0, 1]
