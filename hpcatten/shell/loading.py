"""Less work in loading libraries, which is most of what a short command does."""

import gc
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager

NUMPY_TOOLS = ("f2py", "testing")
"""SciPy touches every name in NumPy, which would load its Fortran parser and `unittest`."""


@contextmanager
def collector_paused() -> Iterator[None]:
    """Look for no garbage in the block, nor soon afterwards among its objects: those that imports make all last."""
    if not gc.isenabled() or gc.get_freeze_count():  # The caller has its own arrangement.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()  # This leaves them in the oldest generation.
        gc.enable()


def defer_numpy_tools() -> None:
    """Load the `NUMPY_TOOLS` only if they are used."""
    for name in NUMPY_TOOLS:
        if f"numpy.{name}" not in sys.modules and (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(sys.modules["numpy"], name, module)


def load_matplotlib_without_help() -> None:
    """Load it, but not the help that it writes for every kind of artist. It does no harm if the hook is renamed."""
    if "matplotlib" not in sys.modules:
        from matplotlib.artist import Artist

        hook = "_update_set_signature_and_docstring"
        setattr(Artist, hook, classmethod(lambda cls: None))
