"""Who computes what: teams of ranks take samples, and a team's ranks take slabs, or tiles of slabs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .cuts import Cuts
from .schemes import Scheme
from .timeline import Timeline

BYTES_A_RANK = 256 * 2**20
"""A sample is shared by enough ranks to keep each one's part below this, where there are enough."""

MOST_RANKS = 1_000_000
MOST_STEPS_A_SWEEP = 64


@dataclass(frozen=True)
class Layout:
    """Slab j is the columns edges[j] ≤ i < edges[j + 1], and belongs to rank j mod `ranks`.

    Trimming leaves a moving band of columns at work. Thin slabs, given to the ranks in turn, give every rank a part
    of that band wherever it is. Halos are wide enough for `sweep_steps` steps between exchanges.

    With `cuts`, each tile of the section has `ranks` ranks of its own, in the tiles' order. Its slabs may `follow` the
    band in place of `edges`: each rank then holds the tile from end to end, and computes an equal part of the band.
    """

    edges: tuple[int, ...]
    ranks: int
    sweep_steps: int
    cuts: Cuts | None = None
    follow: bool = False

    @classmethod
    def even(cls, columns: int, slabs: int, ranks: int, sweep_steps: int) -> "Layout":
        """Slabs whose widths differ by one column at most."""
        return cls(tuple(j * columns // slabs for j in range(slabs + 1)), ranks, sweep_steps)

    @classmethod
    def staggered(cls, columns: int, slabs: int, ranks: int, sweep_steps: int) -> "Layout":
        """Even slabs but for half a one at each end, which halves the imbalance while the band grows and shrinks."""
        inner = ((2 * j + 1) * columns // (2 * slabs - 2) for j in range(slabs - 1))
        return cls((0, *inner, columns), ranks, sweep_steps)

    @property
    def slabs(self) -> int:
        return len(self.edges) - 1

    @property
    def tiles(self) -> int:
        return math.prod(self.cuts.parts) if self.cuts else 1

    @property
    def working_ranks(self) -> int:
        return min(self.ranks, self.slabs) * self.tiles

    def owner(self, slab: int, tile: int = 0) -> int:
        return tile * self.ranks + slab % self.ranks

    def edges_at(self, timeline: Timeline, steps: np.ndarray, which: np.ndarray) -> np.ndarray:
        """(steps, which): those edges, in the sweeps that begin at those steps."""
        if not self.follow:
            return np.broadcast_to(np.array(self.edges)[which], (len(steps), len(which)))
        low, high = (bound[np.minimum(steps, timeline.steps - 1), None] for bound in (timeline.low, timeline.high))
        inner = np.clip(low + np.maximum(high - low, 0) * which // self.slabs, 1, self.edges[-1] - 1)
        return np.where(which % self.slabs, inner, which // self.slabs * self.edges[-1])

    def held(self, slab: int, reach: int) -> tuple[int, int]:
        """The range of columns that a slab holds, halos included."""
        halo = self.edges[-1] if self.follow else reach * self.sweep_steps
        return max(self.edges[slab] - halo, 0), min(self.edges[slab + 1] + halo, self.edges[-1])

    def most_columns(self, reach: int) -> int:
        """The columns that the fullest rank holds, halos included."""
        edges, halo = np.array(self.edges), self.edges[-1] if self.follow else reach * self.sweep_steps
        held = np.minimum(edges[1:] + halo, edges[-1]) - np.maximum(edges[:-1] - halo, 0)
        return int(np.bincount(np.arange(self.slabs) % self.ranks, held).max())

    def fullest(self, scheme: Scheme) -> Scheme:
        """The scheme on the largest tile."""
        return scheme.on_tile(self.cuts.fullest(scheme.setup, self.sweep_steps)) if self.cuts else scheme


def deal_samples(
    samples: Sequence[int], ranks: int, sample_bytes: int, most_teams: int | None = None
) -> list[list[Sequence[int]]]:
    """Rounds, each a list of teams, each the samples that the team takes in turn.

    Teams need no halos between them, so there are as many as memory allows. Samples that do not fill a round get
    a round of their own, with larger teams.
    """
    teams = min(most_teams or ranks // math.ceil(sample_bytes / BYTES_A_RANK) or 1, ranks)
    whole = len(samples) // teams * teams
    rounds = [[samples[team:whole:teams] for team in range(teams)]] if whole else []
    if whole < len(samples):
        rounds.append([[sample] for sample in samples[whole:]])
    return rounds


def team_of(rank: int, ranks: int, teams: int) -> int:
    """Neighbouring ranks form a team, so that its halos stay on one machine where they can."""
    return rank * teams // ranks
