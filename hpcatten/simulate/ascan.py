"""What a run with a transducer writes besides its traces: the A-scans, their curve, and their picture."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..curve import Curve
from ..errors import InputError, warn
from ..formats.atomic import write_text
from ..formats.stores.traces_h5 import open_traces
from ..formats.waveform import Waveform
from ..impedance import VELOCITY
from ..measure.ascan import Band, measure_echoes
from ..measure.corrections import Setup
from ..shell.figures import literal, new_figure, save_figure
from ..units import MHZ, MM, US
from .folder import SCANS, RunFolder

SPOTS_DRAWN = 3


def _read(path: Path) -> tuple[np.ndarray, np.ndarray, float]:
    """The times, the velocity (receivers, samples, times), and the reference medium's speed."""
    with open_traces(path) as (traces, _):
        return traces.time, np.asarray(traces.velocity[...], float).swapaxes(0, 1), traces.speed


def write_scans(folder: RunFolder) -> Curve | None:
    """Write the A-scans, and measure the echoes as a laboratory would. None, with a warning, if that fails."""
    time, velocity, speed = _read(folder.traces)
    for name, shots in zip(SCANS, velocity, strict=False):
        # Columns that are called shots are averaged by `measure`.
        header, text = ",".join(["time_us", *(f"shot_{n + 1}" for n in range(len(shots)))]), io.StringIO()
        np.savetxt(text, np.column_stack([time / US, *shots]), "%.10g", ",", header=header, comments="")
        write_text(folder.path / name, text.getvalue())
    case, plan = folder.plan.case, folder.plan
    assert case.transducer is not None
    setup = Setup(diameter=case.transducer.diameter_mm * MM, reflection=1.0, strip=len(plan.shape) == 2)
    band = Band(case.band.min_mhz * MHZ, case.band.max_mhz * MHZ, case.band.points)
    try:
        scan = Waveform(time[0], time[1] - time[0], velocity[0])
        found = measure_echoes(scan, plan.length, setup=setup, band=band, velocity=speed)
    except InputError as error:
        warn(f"{SCANS[0]} was written, but gives no attenuation: {error.cause}")
        return None
    assert found.velocity is not None
    return replace(found.curve, columns={VELOCITY: np.full(len(found.curve.alpha), found.velocity.value)})


def draw_scans(folder: RunFolder, title: str) -> None:
    """The first few samples' A-scans whole, then enlarged to show the grain noise, then on the far face."""
    time, velocity, speed = _read(folder.traces)
    first = folder.plan.pulse.peak_time + 2 * folder.plan.length / speed
    echo = np.abs(velocity[0][:, np.abs(time - first) < folder.plan.pulse.length / 2]).max()
    rows = [("under the transducer", 0), ("the same, enlarged", 0), ("on the far face", 1)][: len(velocity) + 1]
    figure = new_figure(8.0, 2.2 * len(rows) + 0.5)
    panels = figure.subplots(len(rows), sharex=True)
    for panel, (label, receiver) in zip(panels, rows, strict=True):
        for sample, shot in enumerate(velocity[receiver][:SPOTS_DRAWN]):
            panel.plot(time / US, shot / echo, linewidth=0.8, label=f"shot {sample + 1}")
        panel.set(ylabel=f"$v_x$ / first echo\n{label}", xlim=(0, time[-1] / US))
    panels[0].set_title(literal(title))
    panels[0].legend(frameon=False, ncols=SPOTS_DRAWN, loc="upper right")
    panels[1].set_ylim(-0.15, 0.15)
    panels[-1].set_xlabel("time (µs)")
    save_figure(figure, folder.path / "ascan.png")
