"""A model of a sample's time in any layout, and the layout that it finds quickest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .cuts import Cuts, best_parts
from .layout import BYTES_A_RANK, MOST_STEPS_A_SWEEP, Layout
from .schemes import Scheme
from .timeline import Timeline

MOST_HALO_SHARE = 0.3
"""With several slabs to a rank, halos add at most this share to its memory."""

SMALL_TILE_BYTES = 45 * 2**20
"""A rank may hold a tile from end to end if it takes less than this, half of what the interpreter does."""

CACHE_BYTES, RANKS_A_MACHINE = 128 * 2**20, 64
"""About a server's caches, and the ranks that share them. A 3D band that fits there is not fetched for each sweep."""

ASSEMBLY_STEPS = 8
"""What assembling a 3D column and first touching its pages cost, in steps of it: measured on the paper's block."""

SHORT_LIST = 4
"""The cuts of the section that are modelled in full, for each length of a sweep."""

LEAST_GAIN = 0.05
"""The section is cut only if that saves this share of the slabs' time."""


@dataclass(frozen=True)
class Costs:
    """The seconds that the parts of a sweep take. The defaults are rough: they only rank layouts.

    Attributes
    ----------
    float_step : one step of one float of the fields, in a long sweep.
    reload_steps : what bringing a column into the cache adds to a sweep, in steps.
    slab : the interpreter's work for one slab.
    message, byte : a halo message's latency, and its transfer.
    packing : packing and unpacking a float of a tile's halo across y, which goes by itself, and across z.
    """

    float_step: float = 5e-10
    reload_steps: float = 0.3
    slab: float = 3e-5
    message: float = 1e-5
    byte: float = 4e-10
    packing: tuple[float, float] = (3e-9, 4e-10)


COSTS_IN_3D = Costs(float_step=1.2e-9, slab=1e-5, message=5e-6, byte=2e-10)
"""Measured on the paper's block with AVX2, for a network of 2 µs and 5 GB/s."""


def usual_costs(scheme: Scheme) -> Costs:
    """Those that choose a layout, which must not depend on a timing."""
    return COSTS_IN_3D if len(scheme.setup.shape) == 3 else Costs()


def _side_messages(layout: Layout, tile: Scheme) -> list[tuple[int, int]]:
    """Across y and z: the messages that a slab of that `tile` sends after a sweep, and their floats a column."""
    if layout.cuts is None:
        return []
    periodic, (wide, deep) = tile.setup.periodic, map(len, tile.tile.held)
    unknowns = 3 if layout.sweep_steps == 1 and not periodic else 6
    sides = (0 if parts == 1 else 2 if periodic else min(parts - 1, 2) for parts in layout.cuts.parts)
    depth = layout.sweep_steps + periodic
    return [(count, count * depth * unknowns * nodes) for count, nodes in zip(sides, (deep, wide), strict=True)]


def rank_seconds(layout: Layout, scheme: Scheme, timeline: Timeline, costs: Costs) -> np.ndarray:
    """(probes, ranks): the modelled time of sweeps from all through a run, for each rank of the fullest tile."""
    probes = np.linspace(0, timeline.steps - 1, min(timeline.steps, 200)).astype(int)
    low, high = timeline.low[probes, None], timeline.high[probes, None]
    edges, steps = layout.edges_at(timeline, probes, np.arange(layout.slabs + 1)), layout.sweep_steps
    starts, stops, inner = edges[:, :-1], edges[:, 1:], edges[:, 1:-1]
    scheme, halo, ranks = layout.fullest(scheme), scheme.reach * steps, min(layout.ranks, layout.slabs)
    band = (high - low).mean() / ranks * scheme.column_bytes * min(layout.working_ranks, RANKS_A_MACHINE)
    cached = len(scheme.setup.shape) == 3 and band < CACHE_BYTES
    # The part of a halo that is updated shrinks from step to step; a range's edge costs a few columns more. A tile's
    # slabs are so thin that this counts: it is the one further layer of cells.
    redone = (halo - scheme.reach) / 2 + (0.5 if layout.cuts else 2 * scheme.reach)
    columns = np.maximum(np.minimum(high, stops + redone) - np.maximum(low, starts - redone), 0)
    seconds = columns * scheme.floats_at_work * costs.float_step * (steps + (0 if cached else costs.reload_steps))
    seconds += costs.slab * (columns > 0)
    own = np.maximum(np.minimum(high, stops) - np.maximum(low, starts), 0)
    for (messages, floats), packing in zip(_side_messages(layout, scheme), costs.packing, strict=False):
        seconds += messages * costs.message * (own > 0) + own * floats * (packing + 4 * costs.byte)
    talking = (low < inner + halo) & (high > inner - halo)
    exchange = talking * (costs.message + 4 * scheme.column_floats * halo * costs.byte)
    seconds[:, 1:] += exchange
    seconds[:, :-1] += exchange
    return np.pad(seconds, ((0, 0), (0, -layout.slabs % ranks))).reshape(len(probes), -1, ranks).sum(axis=1)


def sample_seconds(layout: Layout, scheme: Scheme, timeline: Timeline, costs: Costs) -> float:
    """The modelled time of one sample's steps. Ranks wait for each other, so a sweep lasts as long as its slowest."""
    slowest = rank_seconds(layout, scheme, timeline, costs).max(axis=1)
    return float(slowest.mean() * timeline.steps / layout.sweep_steps)


def _slab_layouts(scheme: Scheme, ranks: int, steps: int, small: bool) -> Iterator[Layout]:
    """A slab is at least as wide as a halo. Halos may take much of the memory only of a `small` sample."""
    columns, halo = scheme.columns, scheme.reach * steps
    for dealt in (1, 2, 3, 4, 5, 6, 8):
        slabs = min(dealt * ranks, columns // halo)
        lean = 2 * halo * slabs <= MOST_HALO_SHARE * columns
        if slabs > 1 and (lean or (dealt == 1 and (small or steps == 1))):
            yield Layout.even(columns, slabs, ranks, steps)
        if slabs > 1 and lean:
            yield Layout.staggered(columns, slabs + 1, ranks, steps)


def _tiled_layouts(scheme: Scheme, timeline: Timeline, ranks: int, steps: int) -> Iterator[Layout]:
    """Tiles alone, and those with the few numbers of ranks along x that promise the least work for a rank."""
    band, most, options = timeline.column_steps[-1] / timeline.steps, min(ranks, scheme.columns) // 2, []
    for along_x in {*range(1, min(most, 16) + 1), *np.geomspace(1, most, 16).round().astype(int).tolist()}:
        nodes, parts = best_parts(scheme.setup, ranks // along_x, steps)
        follow = nodes / math.prod(map(len, scheme.tile.held)) * scheme.columns * scheme.column_bytes < SMALL_TILE_BYTES
        # Slabs that stay lose half a slab to imbalance, and more to halos if they are thin: this is the least sum.
        lost = steps + 1 if follow else math.sqrt(2 * (steps + 1) * band / along_x)
        options.append((along_x > 1, nodes * (band / along_x + lost), along_x, parts, follow))
    for _, _, along_x, parts, follow in sorted(options)[:SHORT_LIST]:
        if parts == (1, 1) or not (cuts := Cuts.even(scheme.setup, parts, steps)).fits(steps):
            continue
        if along_x == 1 or follow:
            yield replace(Layout.even(scheme.columns, along_x, along_x, steps), cuts=cuts, follow=along_x > 1)
        else:
            yield from (replace(slabs, cuts=cuts) for slabs in _slab_layouts(scheme, along_x, steps, small=False))


def _cut_if_quicker(slabs: Layout, scheme: Scheme, timeline: Timeline, costs: Costs) -> Layout:
    def seconds(layout: Layout) -> float:
        floats = layout.most_columns(scheme.reach) * layout.fullest(scheme).column_floats
        whole = sample_seconds(layout, scheme, timeline, costs) + ASSEMBLY_STEPS * floats * costs.float_step
        return whole if layout.cuts else (1 - LEAST_GAIN) * whole

    tiled = (layout for steps in (1, 2, 3, 4, 8) for layout in _tiled_layouts(scheme, timeline, slabs.ranks, steps))
    return min((slabs, *tiled), key=seconds)


def choose_layout(scheme: Scheme, timeline: Timeline, ranks: int, costs: Costs) -> Layout:
    """The quickest layout by `sample_seconds`: slabs, or in 3D tiles where those pay. Ranks left over stay idle."""
    columns = scheme.columns
    if ranks == 1 or columns < 2 * scheme.reach:
        # A sweep is also the longest that a signal waits, so a large grid takes fewer steps to one.
        steps = np.clip(2**31 // (columns * scheme.column_floats), 8, MOST_STEPS_A_SWEEP)
        return Layout.even(columns, 1, ranks, int(steps))
    small, sweeps = columns * scheme.column_bytes < BYTES_A_RANK, (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
    layouts = (layout for steps in sweeps for layout in _slab_layouts(scheme, ranks, steps, small))
    slabs = min(layouts, key=lambda layout: sample_seconds(layout, scheme, timeline, costs))
    return _cut_if_quicker(slabs, scheme, timeline, costs) if len(scheme.setup.shape) == 3 else slabs
