"""A known mix, simulated, recorded as an oscilloscope would, measured and inverted."""

import json

import h5py
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from hpcatten.case import case_from_tables
from hpcatten.formats.curve_csv import read_curve
from hpcatten.invert.__main__ import main as invert
from hpcatten.measure.__main__ import main as measure
from hpcatten.simulate import simulate
from hpcatten.team import SOLO

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

RATE = 250e6


def simulated(folder, families, seed):
    families = [{"diameter_um": diameter, "fraction": fraction} for diameter, fraction in families]
    tables = {
        "material": {"name": "beta-titanium"},
        "microstructure": {"size_mm": [9.6, 4.8], "cell_um": 20, "seed": seed, "families": families},
        "simulation": {"scheme": "fem", "samples": 16, "estimator": "coherent", "record_us": 2.6},
    }
    simulate(case_from_tables(tables), folder, comm=SOLO, pictures=False)
    return folder


def export(path, time, shots, full_scale, rng):
    """In LeCroy's sequence layout, with an offset, noise of one level, and 8 bits."""
    fine = np.arange(time[0], time[-1], 1 / RATE)
    levels = CubicSpline(time, shots, axis=1)(fine) / full_scale * 128 + 5
    volts = np.clip(np.round(levels + rng.standard_normal(levels.shape)), -128, 127) / 128
    lines = ["LECROYWR8254,0,Waveform", f"Segments,{len(volts)},SegmentSize,{len(fine)}", "Time,Ampl"]
    lines += [f"{t:.6e},{v:.6f}" for shot in volts for t, v in zip(fine, shot, strict=True)]
    path.write_text("\n".join(lines) + "\n")


def test_a_mix_is_recovered_from_its_oscilloscope_trace(tmp_path, capsys):
    mix = simulated(tmp_path / "mix", [(90, 0.5), (220, 0.5)], seed=1)
    references = [
        f"--reference={diameter}={simulated(tmp_path / str(diameter), [(diameter, 1.0)], diameter) / 'attenuation.csv'}"
        for diameter in (70, 110, 150, 200, 260)
    ]
    with h5py.File(mix / "traces.h5") as file:
        time, shots, reference = file["time_s"][:], file["velocity"][:].mean(axis=1), file["reference"][:]
    rng, full_scale = np.random.default_rng(0), 1.2 * np.abs(reference).max()
    export(tmp_path / "sample.csv", time, shots, full_scale, rng)
    export(tmp_path / "fine.csv", time, np.tile(reference, (8, 1)), full_scale, rng)

    output = tmp_path / "alpha.csv"
    files = [str(tmp_path / "sample.csv"), "--reference", str(tmp_path / "fine.csv"), "-o", str(output)]
    assert measure([*files, "--thickness-mm", "9.6", "--min-mhz", "4", "--max-mhz", "16"]) == 0
    measured, direct = read_curve(output), read_curve(mix / "attenuation.csv")
    assert measured.frequency == pytest.approx(direct.frequency)
    assert (np.abs(measured.alpha - direct.alpha) < 3 * measured.stderr).all()

    capsys.readouterr()
    assert invert([str(output), *references, "--dimension", "2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["preferred"] == "bimodal"
    for name, truth in (("small_um", 90), ("large_um", 220), ("large_fraction", 0.5)):
        low, high = result["bimodal"]["interval95"][name]
        assert low <= truth <= high
        assert result["bimodal"][name] == pytest.approx(truth, rel=0.2)
