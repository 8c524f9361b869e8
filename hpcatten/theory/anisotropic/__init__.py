"""Second-order theory from the full spectrum of the stiffness, for metal that is twinned, stretched or textured."""

from .generated import GeneratedGrains
from .measured import MeasuredGrains
from .medium import Incidence
from .waves import FabricWave, Scatterer, fabric_wave, size_surface

__all__ = ["FabricWave", "GeneratedGrains", "Incidence", "MeasuredGrains", "Scatterer", "fabric_wave", "size_surface"]
