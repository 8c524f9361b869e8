"""From an attenuation curve to grain sizes, with intervals. Importing it loads neither SciPy nor Matplotlib."""

from ..shell.loading import collector_paused

with collector_paused():
    from ..astm import astm_number
    from ..forward.calibration import Calibration
    from ..forward.design import Families, calibration_mixes
    from ..forward.model import Model
    from ..forward.store import MODEL_FILE, load_model, save_model
    from ..forward.theories import case_model, corrected_model, theory_model
    from .inversion import invert
    from .paper import Crossing, crossing_points
    from .references import calibrate, reference_model
    from .result import Distribution, Fit, Inversion

__all__ = [
    "MODEL_FILE",
    "Calibration",
    "Crossing",
    "Distribution",
    "Families",
    "Fit",
    "Inversion",
    "Model",
    "astm_number",
    "calibrate",
    "calibration_mixes",
    "case_model",
    "corrected_model",
    "crossing_points",
    "invert",
    "load_model",
    "reference_model",
    "save_model",
    "theory_model",
]
