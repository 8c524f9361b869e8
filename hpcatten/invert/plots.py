"""Figures of an inversion: the fit, the misfit's valley and the distribution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from ..errors import InputError
from ..forward.table import Limits
from ..shell.figures import BESIDE_AXES, PLAIN_POWERS, decibel_axis, titled_figure
from ..units import MHZ, UM
from .fits import Rival
from .result import SHAPES, Inversion
from .shapes import two_families

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
MARKERS = "os^vD<>p"
VALLEY_INCHES = (3.8, 0.12, 0.15, 1.75, 2.6)
"""The widths of the sizes, the bar of colours and the histogram, and of the gaps between them."""


def _short_numbers(*panels: Any) -> None:
    for axes in panels:
        axes.ticklabel_format(axis="y", scilimits=PLAIN_POWERS)


def _diameter_axis(axes: Axes, which: str, limits: Limits) -> None:
    axes.set(**{f"{which}scale": "log", f"{which}lim": (limits[0] / UM, limits[1] / UM)})
    axis, ratio = getattr(axes, f"{which}axis"), limits[1] / limits[0]
    if ratio <= 2.5:
        axes.set(**{f"{which}scale": "linear"})
        return
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio > 8 else (1, 1.5, 2, 3, 5, 7)))
    axis.set_major_formatter(ScalarFormatter())
    axis.set_minor_formatter(NullFormatter())


def fit_figure(inversion: Inversion, title: str = "") -> Figure:
    """The answer: the data with the likeliest shape's fit, over its residuals and the errors that were allowed for.

    Parameters
    ----------
    inversion : Inversion
        What `invert` returned.
    title : str
        Shown as it is typed.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = titled_figure(6.8, 5.6, [title, inversion.headline], right=BESIDE_AXES)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1), gridspec_kw={"hspace": 0.13})
    fit, total = inversion.shapes[inversion.leading], 1.96 * np.hypot(inversion.noise, inversion.model_error)
    for k, curve in enumerate(inversion.valley.curves):
        own, frequency, hide = inversion.valley.owner == k, curve.frequency / MHZ, "_" * (k > 0)
        name = "data" if len(inversion.valley.curves) == 1 else f"curve {k + 1}"
        marks = {"marker": MARKERS[k], "ls": "", "color": "k", "mfc": "w" if k % 2 else "k", "ms": 3, "mew": 0.6}
        top.errorbar(frequency, curve.alpha, 1.96 * inversion.noise[own], lw=0.6, label=f"{name}, 95 % noise", **marks)
        label = f"{hide}{SHAPES[inversion.leading]} (misfit {fit.misfit:.1%})"
        top.plot(frequency, fit.alpha[own], color=BLUE, label=label)
        if inversion.backgrounds:
            top.plot(frequency, inversion.backgrounds[k].alpha, "--", color=ORANGE, label=f"{hide}background")
        label = f"{hide}95 %, noise and model"
        bottom.fill_between(frequency, -total[own], total[own], color=GREY, alpha=0.25, lw=0, label=label)
        bottom.plot(frequency, curve.alpha - fit.alpha[own], **marks)
    bottom.axhline(0, color=BLUE, lw=0.8)
    top.set(ylabel="α (Np/m)")
    decibel_axis(top)
    bottom.set(xlabel="frequency (MHz)", ylabel="data − fit (Np/m)")
    top.legend(fontsize="small")
    bottom.legend(fontsize="small")
    _short_numbers(top, *top.child_axes, bottom)
    return figure


def valley_figure(inversion: Inversion, title: str = "") -> Figure:
    """The posterior of two families: their sizes, which trade against the fraction along a valley; and the fraction.

    Parameters
    ----------
    inversion : Inversion
        What `invert` returned.
    title : str
        Shown as it is typed.

    Returns
    -------
    matplotlib.figure.Figure
    """
    chance = (
        "no model fits" if inversion.verdict == "no-fit" else f"{inversion.probabilities['two-families']:.0%} likely"
    )
    figure = titled_figure(9.6, 4, [title, f"If there are two families ({chance})"])
    places = figure.add_gridspec(1, 5, width_ratios=VALLEY_INCHES, wspace=0)
    left, bar, right = (figure.add_subplot(places[at]) for at in (0, 2, 4))
    fit, shape = inversion.bimodal, two_families(inversion.valley.limits, inversion.model.dimension)
    drawn = shape.numbers(Rival(inversion.valley, shape).draws)
    percent = 100 * drawn["large_fraction"]
    dots = left.scatter(drawn["small"] / UM, drawn["large"] / UM, 3, percent, lw=0)
    figure.colorbar(dots, cax=bar, label="large grains (% of volume)")
    left.plot(fit.values["small"] / UM, fit.values["large"] / UM, "o", color=ORANGE, mec="w", label="answer")
    for which, name in (("x", "small"), ("y", "large")):
        ends = np.array([*np.quantile(drawn[name], [0.002, 0.998]), *fit.intervals[name]])
        _diameter_axis(left, which, (ends.min() / 1.01, ends.max() * 1.01))
    left.set(xlabel="small diameter (µm)", ylabel="large diameter (µm)")
    left.legend(fontsize="small")
    right.hist(percent, 30, density=True, histtype="stepfilled", color=BLUE)
    right.axvspan(
        *100 * np.array(fit.intervals["large_fraction"]), color=GREY, alpha=0.2, zorder=0, label="95 % interval"
    )
    right.axvline(100 * fit.values["large_fraction"], color=ORANGE, label="answer")
    right.set(xlabel="large grains (% of volume)", ylabel="probability density (per %)")
    leans_right = np.median(percent) > np.mean(right.get_xlim())
    right.legend(fontsize="small", loc="upper left" if leans_right else "upper right")
    _short_numbers(right)
    return figure


def distribution_figure(inversion: Inversion, title: str = "") -> Figure:
    """The free distribution and its running sum with their bands, and the mean by volume.

    Parameters
    ----------
    inversion : Inversion
        What `invert` returned.
    title : str
        Shown as it is typed.

    Returns
    -------
    matplotlib.figure.Figure
    """
    free = inversion.distribution
    if free is None:
        raise InputError("this inversion has no distribution; call invert with distribution=True")
    figure = titled_figure(9.4, 4, [title, inversion.headline])
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.21})
    sizes = free.diameters / UM
    step = np.log(sizes[1] / sizes[0])
    left.fill_between(sizes, *(free.band / step), color=BLUE, alpha=0.2, lw=0, label="95 % band")
    left.plot(sizes, free.shares / step, color=BLUE, label="free distribution")
    upper = sizes * np.exp(step / 2)
    right.fill_between(upper, *(100 * free.cumulative_band), color=BLUE, alpha=0.2, lw=0, label="95 % band")
    right.plot(upper, 100 * np.cumsum(free.shares), color=BLUE, label="free distribution")
    mean = inversion.grain_size.values["mean_by_volume"]
    shown = np.append(free.diameters[free.band[1] > 0.002], mean)
    limits = max(shown.min() / 1.5, free.diameters[0]), min(shown.max() * 1.5, free.diameters[-1])
    for axes in (left, right):
        axes.axvline(mean / UM, color=ORANGE, ls="--", lw=1, label="mean by volume")
        _diameter_axis(axes, "x", limits)
        axes.set(xlabel="diameter (µm)")
    left.set(ylabel="share of volume per unit of ln d", ylim=(0, None))
    right.set(ylabel="volume in smaller grains (%)", ylim=(-2, 102))
    right.legend(fontsize="small")
    return figure
