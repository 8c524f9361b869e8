"""The ``[simulation]`` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .ranges import MOST_WAVELETS
from .table import LOWER, UPPER, Count, FilePath, Positive, Table


class SimulationTable(Table):
    """How the samples are simulated and measured. A key left at None is worked out from the rest of the case."""

    scheme: Annotated[Literal["dg", "fem"], LOWER] | None = None
    flux: Annotated[Literal["upwind", "low-dissipation"], LOWER] = "upwind"
    samples: Count = 10
    orientations: Annotated[Literal["random", "stored"], LOWER] = "random"
    shapes: Annotated[Literal["same", "fresh"], LOWER] = "same"
    wave: Annotated[Literal["L", "T"], UPPER] = "L"
    sides: Annotated[Literal["rollers", "periodic"], LOWER] = "rollers"
    ricker_mhz: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MOST_WAVELETS)] | None = None
    pulse_file: FilePath | None = None
    window_us: Positive | None = None
    estimator: Annotated[Literal["paper", "coherent"], LOWER] = "paper"
    correct_impedance: bool = True
    record_us: Positive | None = None
    courant: Positive | None = None
    trim: bool = True
    teams: Count | None = None
    checkpoint_s: Positive = 300.0
    backscatter: bool = False
    element_cells: Count = 1

    @model_validator(mode="after")
    def _one_pulse(self) -> Self:
        if self.ricker_mhz is not None and self.pulse_file is not None:
            raise ValueError("give either ricker_mhz or pulse_file")
        return self
