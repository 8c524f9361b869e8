"""The wave solver: a pulse through every sample of a case, on any number of MPI ranks.

Importing it does not start MPI; the first call that needs ranks does.
"""

from ..shell.loading import collector_paused

with collector_paused():
    from ..parallel.stopping import Stopped
    from .forecast import estimate
    from .plan import make_plan
    from .run import finished_samples, simulate
    from .wavefield import record_wavefield

__all__ = ["Stopped", "estimate", "finished_samples", "make_plan", "record_wavefield", "simulate"]
