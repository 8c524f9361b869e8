"""Backscatter from simulated grain noise, against single-scattering theory."""

import numpy as np
import pytest

from hpcatten.case import case_from_tables
from hpcatten.correlation import chord_correlation
from hpcatten.curve import Curve
from hpcatten.errors import HpcattenWarning
from hpcatten.formats.curve_csv import read_curve
from hpcatten.formats.stores.grains_h5 import read_grains
from hpcatten.measure.simulated.backscatter import with_backscatter
from hpcatten.simulate import simulate
from hpcatten.simulate.pulse import ricker_pulse
from hpcatten.team import SOLO
from hpcatten.theory import backscatter
from hpcatten.traces import Traces
from tests.simulate.cases import stored

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

WEAK = {"c11_gpa": 107, "c12_gpa": 60, "c44_gpa": 25, "density_kg_m3": 2700}


def run(folder, material, size, **simulation):
    tables = {
        "material": material,
        "microstructure": {"size_mm": size, "cell_um": 32, "families": [{"diameter_um": 160}]},
        "simulation": {"ricker_mhz": [7], "backscatter": True, "scheme": "fem", "sides": "periodic"} | simulation,
        "band": {"min_mhz": 4, "max_mhz": 11, "points": 8},
    }
    simulate(case := case_from_tables(tables), folder, comm=SOLO, pictures=False)
    return case, read_curve(folder / "attenuation.csv")


@pytest.mark.parametrize(
    ("size", "samples", "unit"), [([24, 0.8], 16, "per_m_rad"), ([12, 0.48, 0.448], 6, "per_m_sr")]
)
def test_a_weak_scatterer_agrees_with_theory(tmp_path, size, samples, unit):
    case, curve = run(tmp_path, WEAK, size, samples=samples, record_us=size[0] / 3.2)
    grains = chord_correlation(read_grains(tmp_path / "grains.h5"))
    theory = backscatter(case.material.crystal(), grains, curve.frequency, len(size))
    ratio, error = (curve.columns[f"backscatter{part}_{unit}"] / theory for part in ("", "_stderr"))
    assert np.ptp(np.log(theory)) > 1
    assert ratio.mean() == pytest.approx(1, abs=0.15)
    assert (np.abs(ratio - 1) < 0.1 + 3 * error).all()


@pytest.mark.parametrize("length_um", [10, 60, 200])
def test_the_gates_blur_is_undone_for_point_scatterers_of_known_strength(length_um):
    """Each sends back f² / (1 + 4k²a²) of the pulse, which is the root of Rose's η for W = exp(−r / a)."""
    speed, area, samples, size, step = 6000.0, 1e-6, 3000, 512, 1e-8
    time, fine = step * np.arange(size), np.fft.rfftfreq(size, step)[1:]
    eta = lambda f: (f / 1e7) ** 4 / (1 + (4 * np.pi * f / speed * length_um * 1e-6) ** 2) ** 2  # noqa: E731
    sent = ricker_pulse([8e6]).traction(time)
    scatterers = np.random.default_rng(0).standard_normal((samples, size)) * np.sqrt(area * speed * step / 2)
    echo = np.fft.rfft(sent)[1:] * np.sqrt(eta(fine)) * speed / fine / area
    face = np.fft.irfft(np.fft.rfft(scatterers) * np.append(0, echo))
    traces = Traces(time[:180], None, np.roll(sent, 100)[:180], 100 * step * speed, speed, face[:, :180], (1e-3, 1e-3))
    frequency = np.linspace(4e6, 14e6, 11)
    lossless = Curve(frequency, 0 * frequency, columns={"phase_velocity_m_s": np.full(11, speed)})
    found = with_backscatter(traces, lossless, 0.312e-6).columns["backscatter_per_m_sr"]
    assert found == pytest.approx(eta(frequency), rel=0.06)


def test_listening_leaves_the_far_face_alone_and_survives_an_extension(tmp_path):
    for samples in (1, 2):
        with pytest.warns(HpcattenWarning, match="at .*11 MHz even the earliest grain noise has been scattered more"):
            run(tmp_path / "grown", {"name": "nickel"}, [6, 2], samples=samples, trim=False)
    run(tmp_path / "whole", {"name": "nickel"}, [6, 2], samples=2, trim=False)
    run(tmp_path / "deaf", {"name": "nickel"}, [6, 2], samples=2, trim=False, backscatter=False)
    assert np.array_equal(stored(tmp_path / "grown"), stored(tmp_path / "deaf"))
    assert np.array_equal(stored(tmp_path / "grown", "loaded_face"), stored(tmp_path / "whole", "loaded_face"))


def test_a_sample_too_short_for_a_gate_says_so(tmp_path):
    with pytest.warns(HpcattenWarning, match="no backscatter is given"):
        _, curve = run(tmp_path, WEAK, [2.4, 1], samples=1)
    assert not any("backscatter" in name for name in curve.columns)
