"""Figures of the theory."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ..curve import Curve
from ..shell.figures import decibel_axis, literal, new_figure
from ..units import MHZ, UM
from .additivity import Additivity, Comparison
from .comparison import Agreement
from .prediction import MODEL_NAMES, Prediction
from .regimes import REGIMES

_SHADES = ("#f1f6fb", "#ffffff", "#fdf1e7")
_W_LABELS = {"xlabel": "r (µm)", "ylabel": "W(r)"}
_ALPHA_LABELS = {"xlabel": "frequency (MHz)", "ylabel": "α (Np/m)"}


def _shade_regimes(axes: Axes, frequency: np.ndarray, index: np.ndarray) -> None:
    edges = np.concatenate([frequency[:1], (frequency[1:] + frequency[:-1]) / 2, frequency[-1:]])
    for regime in np.unique(index):
        inside = np.flatnonzero(index == regime)
        start, stop = edges[inside[0]], edges[inside[-1] + 1]
        middle = np.sqrt(start * stop) if axes.get_xscale() == "log" else (start + stop) / 2
        axes.axvspan(start, stop, color=_SHADES[regime], zorder=0)
        axes.text(middle, 1.01, REGIMES[regime], transform=axes.get_xaxis_transform(), ha="center", va="bottom", size=8)


def _draw_beside(axes: Axes, prediction: Prediction, curves: Mapping[str, Curve]) -> None:
    """The corrected theory with its 95 % band, and the user's curves with two standard errors."""
    if best := prediction.corrected:
        frequency, spread = best.frequency / MHZ, 1.96 * best.uncertainty
        low = np.maximum(best.alpha - spread, best.alpha / 10)
        axes.fill_between(frequency, low, best.alpha + spread, color="C2", alpha=0.2, lw=0, label="corrected, 95 %")
        if prediction.case.theory.model != "corrected":
            axes.plot(frequency, best.alpha, color="C2", marker="o" if len(frequency) < 8 else "", label="corrected")
    for number, (name, curve) in enumerate(curves.items()):
        bars = None if curve.stderr is None else 2 * np.abs(curve.stderr)
        label = " " + literal(name)  # Matplotlib would hide a label that starts with an underscore.
        axes.errorbar(curve.frequency / MHZ, curve.alpha, bars, fmt=f"oC{4 + number % 6}", ms=3, lw=0.7, label=label)


def prediction_figure(prediction: Prediction, curves: Mapping[str, Curve] | None = None) -> Figure:
    """W(r); α with its parts and its regimes, beside the corrected theory's; and the phase velocity, if solved for.

    Parameters
    ----------
    prediction : Prediction
        What `predict` returned.
    curves : mapping of str to Curve, optional
        Measured or simulated curves to draw over α, by label.

    Returns
    -------
    matplotlib.figure.Figure
    """
    curve, theory = prediction.curve, prediction.case.theory
    frequency, born = curve.frequency / MHZ, theory.model == "born"
    figure = new_figure(9.5 if born else 13, 4)
    left, middle, *right = figure.subplots(1, 2 if born else 3)
    name = literal(prediction.case.material.crystal().name)
    figure.suptitle(f"{name}, {theory.wave} wave, {prediction.dimension}D, {MODEL_NAMES[theory.model]}")
    r = np.linspace(0, min(prediction.correlation.reach, 7 * prediction.correlation.integral(1)), 300)
    left.plot(r / UM, prediction.correlation(r), color="black")
    left.set(**_W_LABELS, xlim=(0, None))
    if prediction.anisotropic:
        left.set_title("plain grains of the same size", size=9)
    marker = "o" if len(frequency) < 8 else ""
    middle.plot(frequency, curve.alpha, color="black", marker=marker, label=MODEL_NAMES[theory.model])
    middle.set(**_ALPHA_LABELS)
    for scattered, style, colour in (("L", "--", "C0"), ("T", "-.", "C1")):
        if (part := curve.columns.get(f"alpha_to_{scattered.lower()}_np_per_m")) is not None:
            middle.plot(frequency, part, style, color=colour, marker=marker, label=f"{theory.wave} → {scattered}")
    if born and (doubtful := ~prediction.regimes.born_trusted).any():
        middle.plot(frequency[doubtful], curve.alpha[doubtful], "x", color="C3", ms=4, label="Born not trusted")
    _draw_beside(middle, prediction, curves or {})
    middle.legend(fontsize=8)
    if right:
        right[0].plot(frequency, curve.columns["velocity_m_s"], color="black", marker=marker)
        right[0].set(xlabel=_ALPHA_LABELS["xlabel"], ylabel="phase velocity (m/s)")
        right[0].ticklabel_format(axis="y", useOffset=False)
    for axes in (middle, *right):
        if frequency[-1] > 20 * frequency[0] and (curve.alpha > 0).all():
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
            middle.set_yscale("log")
        _shade_regimes(axes, frequency, prediction.regimes.index)
    decibel_axis(middle)
    return figure


def _draw_comparison(axes: Axes, comparison: Comparison, unit: float, labels: Sequence[str]) -> None:
    x = comparison.abscissa / unit
    for family, label in zip(comparison.families, labels, strict=True):
        axes.plot(x, family, linewidth=1, label=literal(label))
    axes.plot(x, comparison.mix, color="black", label="mix")
    axes.plot(x, comparison.weighted_sum, "--", color="C3", label=f"weighted sum (gap {comparison.gap:.1%})")
    axes.legend(fontsize=8)


def draw_additivity(w_axes: Axes, alpha_axes: Axes, result: Additivity, labels: Sequence[str]) -> None:
    """Draw the rule for W and for α. There is one label a family."""
    _draw_comparison(w_axes, result.w, UM, labels)
    _draw_comparison(alpha_axes, result.alpha, MHZ, labels)
    w_axes.set(**_W_LABELS)
    alpha_axes.set(**_ALPHA_LABELS)


def additivity_figure(result: Additivity, labels: Sequence[str], title: str = "") -> Figure:
    """A mix's W and α beside the weighted sums over its families.

    Parameters
    ----------
    result : Additivity
        What `additivity` returned.
    labels : sequence of str
        One for each family.
    title : str
        Shown as it is typed.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = new_figure(9.5, 3.8)
    w_axes, alpha_axes = figure.subplots(1, 2)
    draw_additivity(w_axes, alpha_axes, result, labels)
    figure.suptitle(literal(title))
    return figure


def agreement_figure(results: Mapping[str, Agreement]) -> Figure:
    """α by simulation and by theory, over their gap. Bars are two standard errors.

    Parameters
    ----------
    results : mapping of str to Agreement
        One column each, by title.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = new_figure(4.2 * len(results), 5.6)
    columns = figure.subplots(2, len(results), sharex="col", squeeze=False, height_ratios=(3, 2)).T
    for (upper, lower), (title, result) in zip(columns, results.items(), strict=True):
        curve, resolved = result.simulated, result.resolved
        frequency = curve.frequency / MHZ
        bars = np.zeros_like(curve.alpha) if curve.stderr is None else 2 * curve.stderr
        for shown, face, label in ((resolved, "black", "simulation"), (~resolved, "white", "not resolved")):
            if shown.any():
                upper.errorbar(frequency[shown], curve.alpha[shown], bars[shown], fmt="ko", ms=3, mfc=face, label=label)
        lower.axhspan(-10, 10, color="0.93")
        lower.axhline(0, color="0.5", linewidth=0.8)
        for (model, alpha), colour in zip(result.theories.items(), ("C0", "C3", "C2"), strict=False):
            upper.plot(frequency, alpha, "-" if model == "Born" else "--", color=colour, label=model)
            gap, spread = 100 * result.gap(model), 100 * bars / alpha
            lower.plot(frequency, gap, ":", color=colour)
            lower.plot(frequency, np.where(resolved, gap, np.nan), color=colour)
            lower.fill_between(frequency, gap - spread, gap + spread, color=colour, alpha=0.15, linewidth=0)
        upper.set(title=literal(title), ylabel=_ALPHA_LABELS["ylabel"])
        upper.legend(fontsize=8)
        lower.set(xlabel=_ALPHA_LABELS["xlabel"], ylabel="simulation over theory (%)")
    return figure
