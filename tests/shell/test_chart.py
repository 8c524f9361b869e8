"""The plot of a simulated curve, read back from its pixels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.curve import Curve
from hpcatten.measure.plot import BLUE, plot_curve
from hpcatten.shell import chart

NP_PER_M_IN_A_DB_PER_CM = 100 * np.log(10) / 20


@given(low=st.floats(-1e6, 1e6), power=st.floats(-5, 6), most=st.integers(5, 9), unit=st.sampled_from([1, 11.5]))
def test_each_tick_says_where_it_is(low, power, most, unit):
    span = 10**power * max(abs(low), 1e-6)
    ticks = chart.Scale(low, low + span).ticks(most, unit)
    assert 2 <= len(ticks) <= most
    for text, share in ticks.items():
        assert -1e-9 < share < 1 + 1e-9
        assert (float(text.replace("−", "-")) * unit - low) / span == pytest.approx(share, abs=1e-6)


def test_the_line_and_its_band_read_right_on_all_three_scales(monkeypatch):
    written, write = {}, chart._write

    def note(image, x, y, text, anchor, *size):
        if text.isdecimal():
            written.setdefault(anchor, []).append((float(text), x if anchor == "ma" else y))
        write(image, x, y, text, anchor, *size)

    monkeypatch.setattr(chart, "_write", note)
    megahertz = np.linspace(4, 16, 49)
    pixels = np.asarray(plot_curve(Curve(megahertz * 1e6, megahertz**2 / 4, megahertz / 8))).astype(int)
    across, left, right = (np.polyfit(*np.transpose(written[anchor]), 1) for anchor in ("ma", "rm", "lm"))
    for frequency in (9, 11, 15):
        column, alpha = pixels[:, round(np.polyval(across, frequency))], frequency**2 / 4
        line, band = np.flatnonzero((column == BLUE).all(axis=1)), np.flatnonzero(column[:, 2] - column[:, 0] > 20)
        assert line.mean() == pytest.approx(np.polyval(left, alpha), abs=1.5)
        assert line.mean() == pytest.approx(np.polyval(right, alpha / NP_PER_M_IN_A_DB_PER_CM), abs=1.5)
        assert band[[-1, 0]] == pytest.approx(np.polyval(left, alpha + np.array([-1, 1]) * frequency / 4), abs=2)


@pytest.mark.parametrize(
    "alpha", [[5.0], [0.0, 0.0], [-1e-12, 3e-12], [1.0, np.nan, 2.0, 3.0], [1e9, -1e9], [5882.0, 5882.001]], ids=str
)
def test_odd_curves_are_drawn_inside_the_picture(alpha):
    alpha = np.array(alpha)
    curve = Curve(1e6 * np.arange(1, alpha.size + 1), alpha, 0 * alpha, columns={"phase_velocity_m_s": alpha})
    pixels = np.asarray(plot_curve(curve, "a long\nname $ \udcff " * 20))
    assert (pixels == BLUE).all(axis=2).sum() > 50 * np.isfinite(alpha).sum()
    assert (pixels[[0, -1]] == 255).all()
    assert (pixels[:, [0, -1]] == 255).all()
