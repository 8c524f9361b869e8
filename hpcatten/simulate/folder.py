"""A run's folder: what it holds, whose it is, and the samples that are finished but not yet in ``traces.h5``.

grains.h5, traces.h5, attenuation.csv, attenuation.png
ascan.csv, ascan.png, through.csv    with a transducer
unfinished/identity.json       the case that the work belongs to
unfinished/sample_K.npz        a finished sample
unfinished/tiles_K/            its receivers, a file for each tile, if its section was cut
unfinished/checkpoint_K_STEP/  a sample under way
"""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..case import Case
from ..case.identity import case_identity, with_first_defaults
from ..errors import InputError
from ..formats.atomic import DRAFT_PATTERN, write_text
from ..formats.stores.sealed import open_sealed, write_sealed
from ..formats.stores.traces_h5 import open_traces
from ..shell.origin import Origin, differences, read_origin, recorded_origin, require_origin, stored_origin
from .plan import Plan
from .schemes.tile import Box, box_between

IDENTITY = "unfinished/identity.json"
MEASURING_KEYS = ("band.", "simulation.window_us", "simulation.estimator")
CURVE = ("attenuation.csv", "attenuation.png", "attenuation.csv.covariance.json")
SCANS = ("ascan.csv", "through.csv")
RESULTS = (*CURVE, "traces.h5", *SCANS, "ascan.png")
WAVEFIELDS = ("wavefield_*us.png", "wavefield_*us.vti", "wavefield.pvd", "wavefield.gif")


@dataclass(frozen=True)
class Holdings:
    """A folder holds samples 0 ≤ k < `merged` in ``traces.h5``, and the `loose` ones in files of their own."""

    merged: int = 0
    loose: frozenset[int] = frozenset()

    def missing(self, samples: int) -> list[int]:
        return [sample for sample in range(self.merged, samples) if sample not in self.loose]


def _check_identity(stored: Origin | None, plan: Plan, path: Path) -> None:
    ours = json.loads(plan.identity)
    changed = set(differences(stored, ours)) - {"steps"} if stored else set()
    try:
        # The number of steps follows from the other keys, so it is named only where they agree.
        require_origin(path, {**stored, "steps": ours["steps"]} if stored and changed else stored, ours)
    except InputError as error:
        if changed and all(key.startswith(MEASURING_KEYS) for key in changed):
            hint = "`hpcatten measure` takes another band or window from the same traces"
            raise InputError(f"{error.cause}. {hint}", path) from None
        raise


def _of_grains(origin: Origin) -> Origin:
    return {key: value for key, value in origin.items() if key.startswith("microstructure.")}


def resumed_case(case: Case, folder: Path) -> Case:
    """`case`, with the defaults that it was started with if `folder` holds it and they have changed since."""
    first = with_first_defaults(case)
    if first is case:
        return case
    stored = stored_origin(folder / "traces.h5") or recorded_origin(folder / IDENTITY) or {}
    then, now = (case_identity(one, ["theory"]) for one in (first, case))
    # A key that the plan fills in, such as a band that follows the pulse, is stored at neither default.
    as_then, as_now = (any(stored.get(key) == one.get(key) for key in differences(then, now)) for one in (then, now))
    return first if as_then and not as_now else case


@dataclass(frozen=True)
class RunFolder:
    """The files of `plan` under `path`. No method is collective."""

    path: Path
    plan: Plan

    @property
    def grains(self) -> Path:
        return self.path / "grains.h5"

    @property
    def traces(self) -> Path:
        return self.path / "traces.h5"

    @property
    def unfinished(self) -> Path:
        return self.path / "unfinished"

    @property
    def stop_request(self) -> Path:
        """A rank that is told to stop leaves this file, for the teams that the signal missed."""
        return self.unfinished / "stop"

    @property
    def _identity(self) -> Path:
        return self.path / IDENTITY

    @property
    def grains_are_input(self) -> bool:
        """Whether the case reads this folder's own ``grains.h5``, which must then never be written."""
        return self.plan.case.grains_table().file == self.grains.resolve()

    def _sample(self, sample: int) -> Path:
        return self.unfinished / f"sample_{sample}.npz"

    def holdings(self) -> Holdings:
        """What is finished. Raises `InputError` if anything here belongs to another case."""
        merged = 0
        if self.traces.exists():
            with open_traces(self.traces) as (traces, provenance):
                _check_identity(read_origin(provenance.identity), self.plan, self.traces)
                merged = traces.velocity.shape[0]
            if merged > self.plan.samples:
                cause = f"it holds {merged} samples, more than the {self.plan.samples} asked for"
                raise InputError(f"{cause}; choose another folder, or add --force to start again", self.traces)
        if self._identity.exists():
            _check_identity(recorded_origin(self._identity), self.plan, self._identity)
            numbers = (path.stem.removeprefix("sample_") for path in self.unfinished.glob("sample_*.npz"))
            return Holdings(merged, frozenset(int(number) for number in numbers if number.isdecimal()))
        if not merged:
            self._check_unclaimed()
        return Holdings(merged)

    def _check_unclaimed(self) -> None:
        for name in RESULTS:
            if (self.path / name).exists():
                require_origin(self.path / name, None, {})
        if self.grains.exists() and not self.grains_are_input:
            stored, ours = stored_origin(self.grains), json.loads(self.plan.identity)
            require_origin(self.grains, stored and _of_grains(stored), _of_grains(ours))

    def claim(self, force: bool) -> Holdings:
        """Make the folder ready to be written. With `force`, another case's output goes; this case's resumes."""
        try:
            holdings = self.holdings()
        except InputError:
            if not force:
                raise
            holdings = Holdings()
            self._identity.unlink(missing_ok=True)
            for pattern in RESULTS + WAVEFIELDS:
                for path in self.path.glob(pattern):
                    path.unlink()
        if not self._identity.exists():
            self.discard_unfinished()
            if not (holdings.merged or self.grains_are_input):
                self.grains.unlink(missing_ok=True)
            if holdings.merged < self.plan.samples:
                write_text(self._identity, self.plan.identity)
        for draft in (*self.path.glob(DRAFT_PATTERN), *self.unfinished.glob(DRAFT_PATTERN), self.stop_request):
            draft.unlink(missing_ok=True)
        return holdings

    def _tile(self, sample: int, cells: Box) -> Path:
        return self.unfinished / f"tiles_{sample}" / f"from_{cells[0].start}_{cells[1].start}.npz"

    def keep_tile(self, sample: int, cells: Box, velocity: np.ndarray) -> None:
        """Store the traces of those `cells` of a sample. They count once `keep_sample` lists them."""
        write_sealed(self._tile(sample, cells), [("velocity", velocity)])

    def keep_sample(self, sample: int, velocity: np.ndarray, tiles: Sequence[Sequence[int]]) -> None:
        """Store a finished sample's traces, but for those of its `tiles`, given by the ends of their cells."""
        write_sealed(self._sample(sample), [("velocity", velocity), ("tiles", np.array(tiles, np.int64))])

    def _read(self, sample: int, path: Path, name: str) -> np.ndarray:
        which = "it" if path == self._sample(sample) else self._sample(sample)
        with open_sealed(path, f"Delete {which}, and the same command computes that sample again") as (_, read):
            return np.zeros(0) if name == "tiles" and read("format_version") == 1 else read(name)

    def tiles_of(self, sample: int) -> list[Box]:
        """The cells of each tile that a loose sample has stored; none if its section was whole."""
        return [box_between(ends) for ends in self._read(sample, self._sample(sample), "tiles").tolist()]

    def read_sample(self, sample: int, cells: Box | None = None) -> np.ndarray:
        """The velocity that `keep_sample` was given, or `keep_tile` for those `cells`."""
        return self._read(sample, self._tile(sample, cells) if cells else self._sample(sample), "velocity")

    def discard_unfinished(self, below: int | None = None) -> None:
        """Remove the work on the samples `below` that number, or on all. Files that are not ours stay."""
        for path in (
            path for kind in ("sample_*.npz", "tiles_*", "checkpoint_*") for path in self.unfinished.glob(kind)
        ):
            number = path.stem.split("_")[1]
            if number.isdecimal() and (below is None or int(number) < below):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        self.stop_request.unlink(missing_ok=True)
        if set(self.unfinished.glob("*")) <= {self._identity}:
            self._identity.unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                self.unfinished.rmdir()
