"""The plot of a simulated curve."""

from PIL.Image import Image

from ..curve import Curve
from ..impedance import VELOCITY
from ..shell.chart import DECIBEL_LABEL, Panel, line_chart
from ..units import DB_PER_CM, MHZ

BLUE, ORANGE = (31, 119, 180), (255, 127, 14)
WIDTH, ALPHA_HEIGHT, VELOCITY_HEIGHT = 832, 420, 190
"""In pixels."""
MOST_DOTS = 14


def plot_curve(curve: Curve, title: str = "") -> Image:
    """α with a band of two standard errors, and below it the phase velocity if the curve has one."""
    band = None if curve.stderr is None else (curve.alpha - 2 * curve.stderr, curve.alpha + 2 * curve.stderr)
    legend = (f"mean of {curve.samples}" if curve.samples else "α", "± 2 standard errors") if band else ()
    panels = [Panel("attenuation α (Np/m)", curve.alpha, ALPHA_HEIGHT, BLUE, band, legend, (DECIBEL_LABEL, DB_PER_CM))]
    if VELOCITY in curve.columns:
        panels.append(Panel("phase velocity (m/s)", curve.columns[VELOCITY], VELOCITY_HEIGHT, ORANGE))
    return line_chart(curve.frequency / MHZ, "frequency (MHz)", panels, title, WIDTH, len(curve.alpha) <= MOST_DOTS)
