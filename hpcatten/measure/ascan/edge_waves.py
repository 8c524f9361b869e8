"""The waves from a contact transducer's rim, which a fluid does not carry.

Shear waves cross the plate and come back just ahead of the second echo, and a surface wave runs from rim to rim. Both
may fall inside a gate. The echo that crosses once as each kind of wave lies clear, between the gates. It gives the
shear wave's speed and loss, and the exact solution for a plate then gives the rest.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from ...errors import warn
from ...units import MHZ
from ..plate import Plate
from .pulses import Gate, Pulse, Scan
from .ratio import ABOVE_LEAKAGE
from .spectra import GatedPulse

SHEAR_RATIOS = (0.38, 0.64)
"""The c_T / c_L that are searched: Poisson's ratios of 0.42 to 0.15."""
ABOVE_REST = 4.0
"""The converted echo counts as found if it peaks at this many times the root mean square of what it leaves."""
MOST_LOSS = 4.0
"""In Np a crossing. Shear waves that lose more are gone."""
MOST_CYCLES = 200
"""Up to the later echo. That bounds the work; edge waves fall with the frequency, and higher ones are left in."""
LOWEST_PITCH, FEWEST_WAVELENGTHS = 0.1, 0.45
"""An echo does not tell what was sent below this share of its own frequency, or with fewer wavelengths in the plate."""
WRAP_LOSS = 9.0
"""In Np: the damping of what comes round in the discrete Fourier transform."""
EDGE_DOUBT = 0.3
"""The share of their effect that is kept as an error, since no real transducer presses quite evenly."""


class _Model:
    """The edge waves that go with the echo in `gate`, at the scan's samples from there to the time `end`."""

    def __init__(
        self, scan: Scan, plate: Plate, gate: Gate, end: float, echoes: tuple[int, int], period: float, top: float
    ) -> None:
        self.plate, self.echoes, self.span = plate, echoes, scan.span(gate.start, end)
        self.time, self.values = scan.time[self.span], scan.waveform.values[self.span] - np.median(scan.waveform.values)
        before = int(2 * echoes[0] * plate.thickness / plate.velocity / scan.step)
        self.size = fft.next_fast_len(2 * len(self.time) + before, real=True)
        frequency = fft.rfftfreq(self.size, scan.step)
        frequency, decay = frequency[frequency < 1.5 * top], WRAP_LOSS / (self.size * scan.step)
        self.omega, self.damping = 2 * np.pi * frequency - 1j * decay, np.exp(-decay * (self.time - self.time[0]))
        self.window, self.pitch = gate.weights(self.time) * self.damping, self.omega * period / (2 * np.pi)
        lowest = max(LOWEST_PITCH, FEWEST_WAVELENGTHS * period * plate.velocity / plate.thickness)
        self.fade = np.expm1(-((self.pitch / lowest) ** 2)) * np.cos(np.pi * np.maximum(frequency / top - 1, 0))

    def __call__(self, shear_ratio: float, loss: float = 0.0, lag: float = 0.0) -> np.ndarray:
        """A shear wave's `loss` in Np and `lag` in radians are those of a crossing at the echo's own frequency."""
        plate, crossed = replace(self.plate, shear_ratio=shear_ratio), loss * self.pitch**2 + 1j * lag * self.pitch**3
        response, found = self.fade**2 * plate.edge_waves(self.omega, self.echoes, crossed), np.zeros(len(self.time))
        for _ in range(3):  # The echo from which they are scaled may itself hold some.
            self.spectrum = response * fft.rfft((self.values - found) * self.window, self.size)[: len(self.omega)]
            found = self._in_time(self.spectrum)
        return found

    def _in_time(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfft(spectrum, self.size)[..., : len(self.time)] / self.damping

    def slopes(self, shear_ratio: float) -> np.ndarray:
        """(3, times): the last call's derivatives, for waves that cross once as shear."""
        sooner = 1j * self.omega * self.plate.thickness / self.plate.velocity / shear_ratio**2
        return self._in_time(self.spectrum * [sooner, -(self.pitch**2), -1j * self.pitch**3])


def _fit(model: _Model, peak: Pulse, clear: np.ndarray) -> np.ndarray | None:
    """The model's parameters from its `clear` samples. A search along the trace for the converted echo starts it."""
    usual, crossing = model.plate.shear_ratio, model.plate.thickness / model.plate.velocity
    later, size = (1 / usual - 1) * crossing, model.size
    template = model(usual) * (np.abs(model.time - peak.time - later) < min(1.5 * peak.width, later / 2))
    match = fft.irfft(fft.rfft(model.values * clear, size) * fft.rfft(template, size).conj(), size)
    slowness = 1 / usual + fft.fftfreq(size, 1 / size) * (model.time[1] - model.time[0]) / crossing
    match *= (1 / SHEAR_RATIOS[1] < slowness) & (slowness < 1 / SHEAR_RATIOS[0])
    if not match.max() > np.exp(-MOST_LOSS) * (template @ template):
        return None
    fit = least_squares(
        lambda guess: (model(*guess) - model.values)[clear] / peak.height,
        [1 / slowness[match.argmax()], max(np.log(template @ template / match.max()), 0.01), 0.01],
        lambda guess: model.slopes(guess[0]).T[clear] / peak.height,
        bounds=([SHEAR_RATIOS[0], 0, 0], [SHEAR_RATIOS[1], MOST_LOSS, MOST_LOSS]),
        x_scale=[0.05 * peak.width / crossing, 1, 1],
        ftol=0.01,
        max_nfev=6,
    )
    stands_out = np.abs(fit.fun + model.values[clear] / peak.height).max() > ABOVE_REST * np.std(fit.fun)
    return fit.x if stands_out else None


def find_edge_waves(
    scan: Scan, plate: Plate, first: GatedPulse, peak: Pulse, end: float, echoes: tuple[int, int]
) -> tuple[float, np.ndarray] | None:
    """The plate's c_T / c_L, and the edge waves at the scan's times up to `end`; None if the trace shows none.

    `first`, with its `peak`, is the earlier of the two `echoes`.
    """
    gate, crossing, modulus = first.gate, plate.thickness / plate.velocity, first.on_grid(first.grid)[0]
    period, most = scan.period(peak), MOST_CYCLES / (2 * echoes[1] * crossing + 2 * plate.radius / plate.velocity)
    if most * period < 1:
        return None
    top = min(first.grid[modulus >= ABOVE_LEAKAGE * modulus.max()][-1], 3 / period, most)
    end = min(end, peak.time + (2 * (echoes[1] - echoes[0]) + 1.5) * crossing)
    model = _Model(scan, plate, gate, end, echoes, period, top)
    since, until = gate.end - gate.taper / 2, gate.start + gate.taper / 2 + 2 * crossing
    clear = (model.time > since) & (model.time < until)
    if clear.sum() < 8 or (fitted := _fit(model, peak, clear)) is None:
        latest, earliest = (peak.time + (1 / ratio - 1) * crossing for ratio in SHEAR_RATIOS)
        if earliest < since or latest > until:
            warn("in so thin a plate, waves from the transducer's rim may hide inside the gates and disturb α")
        return None
    found = np.zeros(len(scan.time))
    found[model.span] = model(*fitted)
    return float(fitted[0]), found


def edge_errors(frequency: np.ndarray, effect: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """(2, n): the modes of α's error, from the edge waves' complex `effect` on it. A large one gets a warning."""
    if (large := np.abs(effect.real) > np.maximum(0.1 * alpha, 1.0)).any():
        warn(
            f"waves from the transducer's rim fall inside the gates, and up to {frequency[large][-1] / MHZ:.3g} MHz "
            f"they moved α by as much as {np.abs(effect.real[large]).max():.2g} Np/m. They were taken out as if it "
            "pressed evenly; a thicker plate would part them from the echoes"
        )
    return EDGE_DOUBT * np.array([effect.real, effect.imag])
