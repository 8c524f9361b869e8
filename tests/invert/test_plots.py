"""The figures have set margins, so their text must fit at any scale."""

from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from hpcatten.curve import Curve
from hpcatten.invert import invert
from hpcatten.invert.plots import distribution_figure, fit_figure, valley_figure
from validation.coverage_trials import FREQUENCY, exact


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
def test_no_text_leaves_the_figure_or_meets_another_panel(theory):
    found = invert(Curve(FREQUENCY, exact([(90e-6, 1)])), theory)
    title = ", ".join(["a_curve_with_a_long_name.csv"] * 8)
    figures = [valley_figure(found, title), distribution_figure(found, title)]
    figures += [fit_figure(found, title) for _ in range(2)]
    for figure, factor in zip(figures[2:], (2e-3, 1e4), strict=True):
        for axes in figure.axes:
            axes.set_ylim(-2.5 * factor, 2.5 * factor)
    for figure in figures:
        renderer = FigureCanvasAgg(figure).get_renderer()
        boxes = [part.get_tightbbox(renderer) for part in (*figure.axes, *figure.texts)]
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
