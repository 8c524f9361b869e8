"""Theory beside a simulated curve of the same case."""

from dataclasses import dataclass

import numpy as np

from ..case import Case
from ..curve import Curve
from ..microstructure import grid_of
from .anisotropic import fabric_wave
from .born import attenuation
from .dispersion import dispersion
from .fabric_inputs import case_scatterers
from .inputs import case_correlation, case_reference
from .polarised import corrected

FEWEST_CELLS_A_WAVELENGTH = 10
"""Of the shear wave, into which most of the energy is scattered."""
MOST_RELATIVE_ERROR = 0.03


@dataclass(frozen=True, eq=False)
class Agreement:
    """A `simulated` curve and each theory at its frequencies.

    Attributes
    ----------
    theories : α in Np/m by the model's name.
    velocity : the corrected theory's phase velocity in m/s.
    resolved : where a shear wavelength has 10 elements or more and the standard error is at most 3 % of α.
    """

    simulated: Curve
    theories: dict[str, np.ndarray]
    velocity: np.ndarray
    resolved: np.ndarray

    def gap(self, model: str) -> np.ndarray:
        """Simulation over theory, less 1, at every frequency."""
        return self.simulated.alpha / self.theories[model] - 1


def agreement(case: Case, simulated: Curve) -> Agreement:
    """Solve the theory for the case's grains and for the wave that was `simulated`."""
    reference, wave = case_reference(case), case.simulation.wave
    own = case.theory.model_copy(update={"wave": wave, "model": "born", "axis": None, "polarisation": None})
    if scatterers := case_scatterers(case.model_copy(update={"theory": own})):
        born, better = (fabric_wave(scatterer, simulated.frequency) for scatterer in scatterers)
        assert better.corrected is not None
        theories, best = {"Born": born.alpha}, better.corrected
    else:
        correlation, dimension = case_correlation(case)
        problem = case.material.crystal(), correlation, simulated.frequency, dimension, wave
        theories, best = {"Born": attenuation(*problem, reference=reference)}, corrected(*problem)
        theories["Stanke–Kino"] = dispersion(*problem, reference=reference).alpha
    cells = reference.speed("T") / simulated.frequency / (grid_of(case)[1] * case.simulation.element_cells)
    stderr = np.inf if simulated.stderr is None else simulated.stderr
    resolved = (cells >= FEWEST_CELLS_A_WAVELENGTH) & (stderr <= MOST_RELATIVE_ERROR * simulated.alpha)
    return Agreement(simulated, theories | {"corrected": best.alpha}, best.velocity, resolved)
