"""The impedance offset, on real simulations."""

import h5py
import numpy as np
import pytest

from hpcatten.case import case_from_tables
from hpcatten.formats.curve_csv import read_curve
from hpcatten.formats.stores.grains_h5 import read_grains
from hpcatten.material import crystal_named, voigt
from hpcatten.measure import measure_traces
from hpcatten.simulate import simulate
from hpcatten.team import SOLO
from hpcatten.theory import chord_correlation, corrected

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
ALUMINIUM = crystal_named("aluminium")
SOFT, VOIGT = np.sqrt(ALUMINIUM.stiffness[0, 0] / ALUMINIUM.density), voigt(ALUMINIUM).speed("L")


def run(folder, metal, grains, **simulation):
    case = case_from_tables({"material": {"name": metal}, "microstructure": grains, "simulation": simulation})
    simulate(case, folder, comm=SOLO, pictures=False)
    return read_curve(folder / "attenuation.csv")


def uniform(folder, scheme, shape, cell=12e-6):
    """One crystal of aluminium along [100], which is 2 % slower than the Voigt average."""
    with h5py.File(folder / "crystal.h5", "w") as file:
        file.attrs.update(format_version=1, cell_m=cell)
        file["grain_id"], file["euler_deg"] = np.zeros(shape, int), np.zeros((1, 3))
    return run(folder / "run", "aluminium", {"file": str(folder / "crystal.h5")}, scheme=scheme, orientations="stored")


@pytest.fixture
def voigt_reference(monkeypatch):
    """In place of the crystal's own stiffness, which would leave no offset to correct."""
    monkeypatch.setattr("hpcatten.simulate.reference.mean_stiffness", lambda *_: voigt(ALUMINIUM).stiffness)


def test_stored_orientations_are_held_against_their_own_mean(tmp_path):
    assert uniform(tmp_path, "dg", (800, 2)).made["reference_speed_m_s"] == pytest.approx(SOFT)
    assert np.abs(measure_traces(tmp_path / "run/traces.h5", correct_impedance=False).alpha).max() < 1e-3


@pytest.mark.usefixtures("voigt_reference")
@pytest.mark.parametrize(
    ("scheme", "shape", "cell"), [("dg", (1600, 2), 6e-6), ("fem", (800, 2), 12e-6), ("fem", (800, 2, 2), 12e-6)]
)
def test_a_uniform_solid_that_is_softer_than_its_reference_reads_zero(tmp_path, scheme, shape, cell):
    curve = uniform(tmp_path, scheme, shape, cell)
    assert np.abs(curve.alpha).max() < 0.05
    papers = measure_traces(tmp_path / "run/traces.h5", correct_impedance=False)
    assert np.allclose(papers.alpha, np.log(SOFT / VOIGT) / 9.6e-3, atol=0.05)
    assert (curve.made["correct_impedance"], papers.made["correct_impedance"]) == (True, False)


@pytest.mark.usefixtures("voigt_reference")
def test_on_a_coarse_grid_what_dg_leaves_is_its_own_dissipation(tmp_path):
    """Linear upwind elements lose k⁴h³/72, so the slower solid loses more than its reference."""
    curve = uniform(tmp_path, "dg", (800, 2))
    soft, reference = ((2 * np.pi * curve.frequency / speed) ** 4 * 12e-6**3 / 72 for speed in (SOFT, VOIGT))
    assert np.abs(curve.alpha - (soft - reference)).max() < 0.02


@pytest.fixture(scope="module")
def steel(tmp_path_factory):
    """The folders of two runs, 2.4 and 7.2 mm long."""
    folders = [tmp_path_factory.mktemp("steel") for _ in range(2)]
    for folder, length in zip(folders, (2.4, 7.2), strict=True):
        grains = {"size_mm": [length, 4.8], "cell_um": 12, "families": [{"diameter_um": 60}]}
        settings = {"scheme": "fem", "samples": 40, "shapes": "fresh", "sides": "periodic", "estimator": "coherent"}
        run(folder, "steel-316l", grains, **settings)
    return folders


def test_steel_reads_the_same_at_one_length_and_at_three_and_as_the_corrected_theory_says(steel):
    short, long = (read_curve(folder / "attenuation.csv") for folder in steel)
    short_papers, long_papers = (measure_traces(folder / "traces.h5", correct_impedance=False) for folder in steel)
    low = slice(0, 9)  # Up to 6 MHz, where the offset is as large as α.
    error = np.hypot(short.stderr, long.stderr)[low]
    assert (np.abs(short.alpha - long.alpha)[low] < 3 * error).all()
    assert ((long_papers.alpha - short_papers.alpha)[low] > 3 * error).all()

    w = chord_correlation(read_grains(steel[1] / "grains.h5"), border=False)
    theory = corrected(crystal_named("steel-316l"), w, long.frequency, 2)
    assert np.linalg.norm(long.alpha - theory.alpha) < 0.04 * np.linalg.norm(long.alpha)
    assert long.columns["phase_velocity_m_s"] == pytest.approx(theory.velocity, rel=0.0015)
