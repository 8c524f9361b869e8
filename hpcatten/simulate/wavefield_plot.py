"""Pictures of the wavefield."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from PIL import Image

from ..formats.atomic import whole_file
from ..material import voigt
from ..shell.figures import new_figure
from ..units import MM, US
from .plan import Plan

FRAME_MILLISECONDS = 100


class WavefieldPicture:
    """The velocity along the incident polarisation, over the incident peak, on a scale that shows the coda too."""

    def __init__(self, plan: Plan) -> None:
        setup = plan.scheme.setup
        length, height = (cells * setup.cell / MM for cells in plan.shape[:2])
        medium = voigt(setup.crystal)
        self._component = 0 if setup.wave == "L" else 1
        self._incident = np.abs(plan.timeline.load).max() / (medium.density * medium.speed(setup.wave))
        self._where = ", middle plane" if len(plan.shape) == 3 else ""
        self.figure = new_figure(8.0, float(np.clip(6.4 * height / length + 0.9, 2.6, 8.0)))
        self._axes = self.figure.subplots()
        norm = AsinhNorm(0.15, vmin=-1, vmax=1)
        self._image = self._axes.imshow([[0]], cmap="RdBu_r", norm=norm, origin="lower", extent=(0, length, 0, height))
        if transducer := setup.transducer:
            edges = np.array([transducer.absorber, plan.shape[1] - transducer.absorber]) * setup.cell / MM
            self._axes.hlines(edges, 0, length, "0.4", "dotted", linewidth=0.8)
        self._axes.set(xlabel="x (mm)", ylabel="y (mm)")
        label = f"$v_{'xy'[self._component]}$ / incident peak"
        self.figure.colorbar(
            self._image, label=label, ticks=[-1, -0.3, -0.1, 0, 0.1, 0.3, 1], format="%g"
        ).minorticks_off()

    def show(self, velocity: np.ndarray, time: float) -> Figure:
        """The figure with `velocity`, (nx, ny, components) in m/s, at `time` in s."""
        self._image.set_data(velocity[..., self._component].T / self._incident)
        self._axes.set_title(f"t = {time / US:.3f} µs{self._where}")
        return self.figure


def save_animation(path: Path, plan: Plan, frames: Sequence[tuple[float, np.ndarray]]) -> None:
    """A looping GIF of (time, velocity) frames."""
    picture = WavefieldPicture(plan)
    picture.figure.set_dpi(90)
    canvas = FigureCanvasAgg(picture.figure)
    images = []
    for time, velocity in frames:
        picture.show(velocity, time)
        canvas.draw()
        picture.figure.set_layout_engine("none")  # The first frame's layout stays, or the axes would jitter.
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    with whole_file(path) as draft:
        images[0].save(draft, "GIF", save_all=True, append_images=images[1:], duration=FRAME_MILLISECONDS, loop=0)
