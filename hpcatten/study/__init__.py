"""Many cases, their inversions and a report. Importing it loads neither mpi4py, SciPy nor Matplotlib."""

from .forecast import estimate_study
from .results import Row, load_results, scores
from .runner import analyse_study, run_study
from .study import Member, Study, load_study

__all__ = [
    "Member",
    "Row",
    "Study",
    "analyse_study",
    "estimate_study",
    "load_results",
    "load_study",
    "run_study",
    "scores",
]
