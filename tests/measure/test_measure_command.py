"""``hpcatten measure`` as a user runs it."""

import json
from pathlib import Path

import numpy as np
import pytest

from hpcatten.case import case_from_tables
from hpcatten.errors import HpcattenWarning
from hpcatten.formats.curve_csv import read_curve
from hpcatten.measure import measure_traces
from hpcatten.measure.__main__ import main
from hpcatten.simulate import simulate
from hpcatten.team import SOLO
from tests.measure.synthetic import VELOCITY, alpha, echoes, recorded

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")


def save(path, **trace):
    waveform = recorded(echoes(**trace), noise=0.003, scale=1.3, offset=0.05)
    columns = np.column_stack([waveform.time, waveform.values, 0 * waveform.values])
    np.savetxt(path, columns, "%.6e", ",", header="x-axis,1,2\nsecond,Volt,Volt", comments="")


@pytest.fixture
def measure(tmp_path, monkeypatch, capsys):
    """Run the command in this process: its exit status, and its summary or its message."""
    monkeypatch.chdir(tmp_path)
    save("scan.csv", immersion=True)

    def run(line):
        status = main([*line.split(), "--json"])
        printed = capsys.readouterr()
        return status, printed.err if status else json.loads(printed.out)

    return run


@pytest.fixture(scope="module")
def traces(tmp_path_factory):
    tables = {
        "material": {"name": "beta-titanium"},
        "microstructure": {"size_mm": [2.4, 1.2], "cell_um": 20, "families": [{"diameter_um": 160}]},
        "simulation": {"scheme": "fem", "samples": 3, "window_us": 0.45},
        "band": {"min_mhz": 5, "max_mhz": 15, "points": 11},
    }
    simulate(case_from_tables(tables), folder := tmp_path_factory.mktemp("run"), comm=SOLO, pictures=False)
    return folder / "traces.h5"


def test_the_thickness_alone_is_enough(command, tmp_path):
    save(tmp_path / "scan $1.csv", head=10.0)
    done = command("measure", "scan $1.csv", "--thickness-mm", 10)
    assert done.returncode == 0, done.stderr
    assert "no diffraction correction" in done.stderr
    assert "no reflection correction" in done.stderr
    assert float(done.stdout.split("velocity")[1].split()[0]) == pytest.approx(VELOCITY, rel=1e-3)
    assert (tmp_path / "scan $1_alpha.png").read_bytes().startswith(b"\x89PNG")
    with pytest.warns(HpcattenWarning, match="no correction for diffraction or reflection"):
        assert read_curve(tmp_path / "scan $1_alpha.csv").covariance is not None


def test_gates_a_setup_and_a_band(measure):
    gates = "--gate-us 14.5 16.5 --gate-us 18 20"
    setup = "--coupling Immersion --material iron --set band.min_mhz=5 --max-mhz 10 --points 6"
    status, summary = measure(f"scan.csv --channel 1 --thickness-mm 10 {gates} {setup} -o a.csv")
    assert status == 0
    assert summary["velocity_m_s"] == pytest.approx(VELOCITY, abs=4 * summary["velocity_stderr_m_s"])
    assert summary["corrections"] == {"diffraction": "not made", "reflection": "made"}
    curve = read_curve("a.csv")
    assert curve.frequency == pytest.approx(np.arange(5, 11) * 1e6)
    assert (np.abs(curve.alpha - alpha(curve.frequency)) < 4 * curve.stderr).all()


def test_only_its_own_output_is_overwritten(measure):
    save("other.csv")
    assert measure("scan.csv --thickness-mm 10 -o a.csv")[0] == 0
    assert measure("scan.csv --thickness-mm 10.1 -o a.csv")[0] == 0
    kept = Path("a.csv").read_bytes()
    for other in ("other.csv", "scan.csv --channel 2"):
        status, message = measure(f"{other} --thickness-mm 10 -o a.csv")
        assert (status, "--force" in message, Path("a.csv").read_bytes()) == (2, True, kept)
    assert measure("other.csv --thickness-mm 10 -o a.csv --force")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scan.csv", "scan.csv: a measured trace needs the sample's thickness"),
        ("lost.csv --thickness-mm 10", "lost.csv: no such file"),
        ("scan.csv --thickness-mm 10 --channel 2", "scan.csv: the trace is flat"),
        ("scan.csv --thickness-mm 10 -o scan.csv --force", "it is the input"),
        ("scan.csv --thickness-mm 10 --window-us 1", "--window-us: it is for simulated traces"),
        ("scan.csv --thickness-mm 10 --reference-velocity-m-s 6000", "it needs --reference"),
        ("scan.csv --thickness-mm 10 --reference scan.csv --coupling contact", "those losses cancel"),
        ("scan.csv --thickness-mm 10 --set band.min_mz=3", "did you mean min_mhz"),
        ("scan.csv --thickness-mm 10 --set simulation.samples=3", "measuring can change only"),
        ("scan.csv --thickness-mm 10 --min-mhz 9 --max-mhz 5", "must be above"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(measure, line, message):
    status, printed = measure(line)
    assert (status, printed.count("error:")) == (2, 1)
    assert message in printed
    assert [path.name for path in Path().iterdir()] == ["scan.csv"]


def test_simulated_traces_keep_their_cases_settings(measure, traces):
    assert measure(f"{traces} -o a.csv")[1]["samples"] == 3
    assert read_curve("a.csv").alpha == pytest.approx(read_curve(traces.with_name("attenuation.csv")).alpha)
    assert "it is for measured traces" in measure(f"{traces} --gate-us 1 2")[1]
    assert "it holds grains" in measure(str(traces.with_name("grains.h5")))[1]


@pytest.mark.parametrize(
    "settings",
    [
        "--window-us 0.4 --coherent --min-mhz 10",
        "--set simulation.window_us=0.4 --set simulation.estimator=coherent --set band.min_mhz=10",
    ],
)
def test_simulated_traces_with_another_window_and_band(measure, traces, settings):
    assert measure(f"{traces} -o a.csv {settings}")[0] == 0
    direct = measure_traces(traces, frequency=np.linspace(10e6, 15e6, 11), window=0.4e-6, estimator="coherent")
    assert read_curve("a.csv").alpha == pytest.approx(direct.alpha)
