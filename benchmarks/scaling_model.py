"""A MODEL of strong and weak scaling, from times and messages that are counted here and a network that is assumed.

    python -m benchmarks.scaling_model [block] [wide] [samples] [--counts FILE] [--latency-us 2] [--bandwidth-gb-s 5]

block    The paper's 3D block on 64 ranks, from each rank's counts: as `benchmarks.ranks --apart`, or `--counts`.
wide     A block 64 times as wide each way on 4,096 ranks, from the counts of its fullest tile, which is really run.
samples  Many samples, and 2D, from the kernel's speed alone, as `--dry-run` models them.

From counts, a sample takes as long as its slowest rank computes and sends, with no overlap of the two, and longer by
what the ranks along x wait for each other. The model leaves out start-up, making the grains, the file system, and the
memory bandwidth that the cores of a full node share.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from benchmarks.ranks import BLOCK, Apart, Count, count_all, count_apart, describe
from hpcatten.case import load_case
from hpcatten.microstructure import Grains, load_polycrystal
from hpcatten.simulate import make_plan
from hpcatten.simulate.costs import COSTS_IN_3D, rank_seconds
from hpcatten.simulate.forecast import measure_rates, solver_seconds
from hpcatten.simulate.layout import Layout, deal_samples
from hpcatten.simulate.plan import Plan
from hpcatten.simulate.pulse_echo import Surrounded
from hpcatten.simulate.samples import layout_for

WIDER = 64
POSTING_SECONDS = 3e-6
"""What a message costs in Python and MPI, before any network: measured on the paper's block."""


def row(name: str, ranks: int, layout: Layout, seconds: float, alone: float) -> None:
    print(f"| {name} | {ranks:,} | {describe(layout)} | {seconds:.3g} | {alone / ranks / seconds:.0%} |", flush=True)


def counted_seconds(plan: Plan, layout: Layout, counts: list[Count], latency: float, byte: float) -> float:
    sweeps = rank_seconds(layout, plan.scheme, plan.timeline, COSTS_IN_3D)
    waiting = sweeps.max(axis=1).sum() / sweeps.sum(axis=0).max()
    return waiting * max(count.seconds + count.messages * latency + count.bytes * byte for count in counts)


def block(plan: Plan, grains: Grains, stored: Path | None, *network: float) -> None:
    if stored:
        counts = {int(ranks): [Count(**one) for one in own] for ranks, own in json.loads(stored.read_text()).items()}
    else:
        counts = count_all(plan, grains, {ranks: layout_for(plan, ranks) for ranks in (1, 64)}, apart=True)
    (alone,) = counts.pop(1)
    for ranks, own in counts.items():
        layout = layout_for(plan, ranks)
        row("3D, one sample", ranks, layout, counted_seconds(plan, layout, own, *network), alone.seconds)


def wide(narrow: Plan, grains: Grains, *network: float) -> None:
    """Its grains are mirror images of the block's. One rank would take the block's time for each vector of cells."""
    grains, ranks = Surrounded(grains, tuple((WIDER - 1) * side // 2 for side in narrow.shape[1:])), WIDER**2
    plan = make_plan(narrow.case, (grains.shape, grains.cell))
    layout, alone = layout_for(plan, ranks), Apart(0, 1)
    tiles = [layout.cuts.tile(index, plan.scheme.setup, layout.sweep_steps) for index in range(layout.tiles)]
    shapes = [(tile.shape, -sum(map(len, tile.owned))) for tile in tiles]  # Of equal ones, that with the most halos.
    fullest = shapes.index(max(shapes))
    team = [Apart(layout.owner(slab, fullest), ranks) for slab in range(layout.ranks)]
    count_apart([(narrow, grains.source, layout_for(narrow, 1), [alone]), (plan, grains, layout, team)])
    seconds = counted_seconds(plan, layout, [rank.count for rank in team], *network)
    work = plan.scheme.floats_at_work / narrow.scheme.floats_at_work
    row("3D, one wide sample", ranks, layout, seconds, alone.count.seconds * work)


def samples(latency: float, byte: float) -> None:
    for name, path in (("2D DG", None), ("3D", BLOCK)):
        plan = make_plan(load_case(path))
        rates = measure_rates(plan)
        rates = replace(rates, costs=replace(rates.costs, message=POSTING_SECONDS + latency, byte=byte))
        one = solver_seconds(plan, rates, 1, [0])
        for count, ranks in ((1, 64), (1, 4096), (155, 64), (155, 4096), (4096, 4096)):
            layout = layout_for(plan, ranks // len(deal_samples(range(count), ranks, plan.sample_bytes)[0]))
            seconds = solver_seconds(plan, rates, ranks, range(count))
            row(f"{name}, {count:,} sample(s), as forecast", ranks, layout, seconds, count * one)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["block", "wide", "samples"])
    parser.add_argument("--counts", type=Path, help="what `benchmarks.ranks -o` wrote for the paper's block")
    parser.add_argument("--latency-us", type=float, default=2.0)
    parser.add_argument("--bandwidth-gb-s", type=float, default=5.0, help="of one rank")
    arguments = parser.parse_args()
    network, plan = (arguments.latency_us * 1e-6, 1e-9 / arguments.bandwidth_gb_s), make_plan(load_case(BLOCK))
    parts = {
        "block": lambda: block(plan, load_polycrystal(plan.case), arguments.counts, *network),
        "wide": lambda: wide(plan, load_polycrystal(plan.case), *network),
        "samples": lambda: samples(*network),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    print("A model, not a measurement.\n\n| Problem | Ranks | Layout | Seconds | Efficiency |\n|---|---|---|---|---|")
    for name in arguments.parts:
        parts[name]()


if __name__ == "__main__":
    main()
