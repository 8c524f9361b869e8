"""The size of the solver's elements, and whether they resolve the waves and the grains."""

from dataclasses import replace

from ..case import Case
from ..errors import InputError, warn
from ..material import voigt
from ..units import MHZ, MM, UM
from .schemes import SchemeSetup

# Where elements are plain, and where they are mixed and carry an L wave. Below these, `validation.convergence` finds α
# off by 5 % or more in some metals.
ELEMENTS_A_WAVELENGTH = {False: 8, True: 6.8}
"""In the shortest shear wavelength."""
ELEMENTS_A_GRAIN = {False: 5, True: 3.5}

MOST_SPEED_RATIO = 2.2
"""c_L / c_T. Mixing helps up to aluminium's 2.0, and harms at β titanium's 2.4, where the elements are too stiff."""


def with_elements(case: Case, setup: SchemeSetup) -> SchemeSetup:
    """`setup`, which is on the raster, on the grid of the case's elements."""
    side = case.simulation.element_cells
    shape, cell = tuple(cells // side for cells in setup.shape), setup.cell * side
    raster = f"the raster of {' × '.join(map(str, setup.shape))} cells"
    if min(shape) < 1:
        raise InputError(f"{raster} is thinner than an element of {side}", case.path, "simulation.element_cells")
    if any(cells % side for cells in setup.shape):
        used = " × ".join(f"{count * cell / MM:.6g}" for count in shape)
        warn(f"{raster} holds no whole number of elements of {side}; {used} mm of it is simulated")
    if side > 1 and (medium := voigt(setup.crystal)).speed("L") > MOST_SPEED_RATIO * medium.speed("T"):
        warn("in a metal this soft in shear, mixed elements read α 3 to 4 % low; plain ones of their size do better")
    return replace(setup, shape=shape, cell=cell, element_cells=side)


def _gains(setup: SchemeSetup) -> bool:
    return setup.element_cells > 1 and setup.wave == "L"


def _words(setup: SchemeSetup, largest: float) -> tuple[str, str, str]:
    """What is too coarse, what it is called, and the advice for elements no larger than `largest`, in m."""
    size, side = f"{setup.cell / UM:.3g} µm", setup.element_cells
    advice = f"use a cell of at most {largest / side / UM:.3g} µm"
    if side == 1:
        return f"a cell of {size}", "cells", advice
    return f"an element of {size}", "elements", f"lower simulation.element_cells, or {advice}"


def check_cell(case: Case, setup: SchemeSetup, top: float) -> None:
    """Warn if the grid is too coarse for the frequency `top` in Hz; refuse it if it cannot carry that."""
    medium = min((voigt(crystal) for crystal in (setup.crystal, *setup.others)), key=lambda one: one.shear)
    shortest, least = medium.speed("T") / top, ELEMENTS_A_WAVELENGTH[_gains(setup)]
    one, many, advice = _words(setup, shortest / least)
    coarse, advice = f"{one} is too coarse for {top / MHZ:g} MHz", f"{advice}, or a lower band"
    if medium.speed(setup.wave) / top < 3 * setup.cell:
        raise InputError(f"{coarse}, which the grid cannot carry; {advice}", case.path, "microstructure.cell_um")
    if shortest < least * setup.cell:
        warn(f"{coarse}: a shear wavelength spans {shortest / setup.cell:.1f} {many}; {advice}")


def check_grain_size(diameter: float, setup: SchemeSetup) -> None:
    """Warn if the smallest grains, of that `diameter` in m, span too few elements."""
    least = ELEMENTS_A_GRAIN[_gains(setup)]
    if diameter < least * setup.cell * (1 - 0.01):
        one, many, advice = _words(setup, diameter / least)
        spans = f"{diameter / UM:.3g} µm spans {diameter / setup.cell:.1f} {many}"
        warn(f"{one} is too coarse for the smallest grains: {spans}; {advice}")
