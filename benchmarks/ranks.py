"""What sharing one sample among ranks adds to its computing time, measured on a machine with few cores.

    python -m benchmarks.ranks [CASE] [--set KEY=VALUE] [--ranks 1 8 64] [--apart] [--repeats 1] [-o counts.json]

A rank's time is its process's CPU time for drawing the orientations, assembling and taking every step, with the
packing of halos, the posting of messages and all the Python. Left out are the loops in which it polls for messages,
and so the copying that MPI does inside them. The layout is the one for ranks that have a core each.

The ranks are real MPI processes, and their traces are held to those of one rank. Where they share cores, each sweep
of each rank starts with empty caches and a fresh time slice. `--apart` has no such cost, and so stands for a cluster:
one process gives the ranks turns of many sweeps, and their messages are posted to nobody. The first row takes its
turns among theirs, so a drift in the machine's speed cancels.
"""

import argparse
import heapq
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from benchmarks.solver import LAUNCHER
from hpcatten.case import load_case
from hpcatten.microstructure import Grains, load_polycrystal
from hpcatten.parallel.communicator import Communicator
from hpcatten.simulate import make_plan
from hpcatten.simulate.engine import Engine
from hpcatten.simulate.layout import Layout
from hpcatten.simulate.plan import Plan
from hpcatten.simulate.pulse_echo import Surrounded
from hpcatten.simulate.samples import layout_for, start_sample
from hpcatten.team import Message, Solo

BLOCK = Path(__file__).parents[1] / "inputs" / "block_3d_80um.toml"
STEPS_A_TURN = 12, 24, 96
"""For one rank, up to 16, and more: a fraction of a second on the paper's block, and whole sweeps of any tile."""


@dataclass
class Count:
    """A rank's computing `seconds`, the `messages` and `bytes` that it sends, and the sum of its traces' bits."""

    seconds: float = 0.0
    messages: int = 0
    bytes: int = 0
    bits: int = 0


class Counted(Communicator):
    """It takes its waits off the `count`, and adds what it sends."""

    count = Count()

    def _uncounted(self, wait: Callable[..., Any], *arguments: Any) -> Any:
        self.count.seconds += time.process_time()
        done = wait(self, *arguments)
        self.count.seconds -= time.process_time()
        return done

    def wait(self, requests: Sequence[MPI.Request], seconds: float = np.inf) -> bool:
        return self._uncounted(Communicator.wait, requests, seconds)

    def spin(self, requests: Sequence[MPI.Request]) -> None:
        self._uncounted(Communicator.spin, requests)

    def swap(self, sends: Sequence[Message], receives: Sequence[Message]) -> None:
        self.count.messages += len(sends)
        for values, _, _ in sends:
            self.count.bytes += values.nbytes
        super().swap(sends, receives)


class Apart(Solo):
    """One rank of a team of `size`, whose messages are posted to nobody."""

    def __init__(self, rank: int, size: int) -> None:
        self.rank, self.size, self.count = rank, size, Count()

    def swap(self, sends: Sequence[Message], receives: Sequence[Message]) -> None:
        requests = [MPI.COMM_SELF.Irecv(values, MPI.PROC_NULL, tag) for values, _, tag in receives]
        for values, _, tag in sends:
            requests.append(MPI.COMM_SELF.Isend(values, MPI.PROC_NULL, tag))
            self.count.bytes += values.nbytes
        self.count.messages += len(sends)
        MPI.Request.Testall(requests)


@contextmanager
def counting(count: Count) -> Iterator[None]:
    count.seconds -= time.process_time()
    yield
    count.seconds += time.process_time()


def _turns(plan: Plan, grains: Grains, layout: Layout, ranks: Sequence[Apart]) -> Iterator[float]:
    """Give each rank its turns, and after each yield the share of the work that is done."""
    work, engines = plan.timeline.column_steps, []
    for team in ranks:
        with counting(team.count):  # The grains keep their own orientations, since drawing others may need all ranks.
            engines.append(Engine(plan.scheme, plan.timeline, layout, grains, grains.euler, team))
    turn = STEPS_A_TURN[(ranks[0].size > 1) + (ranks[0].size > 16)]
    for begin in range(0, plan.timeline.steps, turn):
        end = min(begin + turn, plan.timeline.steps)
        for done, engine in enumerate(engines, 1):
            with counting(engine.team.count):
                engine.advance_to(end)
            yield (work[begin] + (work[end] - work[begin]) * done / len(engines)) / work[-1]


def count_apart(jobs: Sequence[tuple[Plan, Grains, Layout, Sequence[Apart]]]) -> None:
    """Add to the counts of each job's ranks. The jobs keep abreast."""
    # A virtual machine is very slow to give a page that it has never used, so the ranks' memory is used once before.
    held = (len(ranks) * one.most_columns(1) * one.fullest(plan.scheme).column_bytes for plan, _, one, ranks in jobs)
    np.ones(sum(held) * 3 // 2, np.uint8)
    for _ in heapq.merge(*(_turns(*job) for job in jobs)):
        pass


def _as_rank(folder: Path) -> None:
    team = Counted.of(MPI.COMM_WORLD)
    case, grains, layout = pickle.loads((folder / "job").read_bytes())
    plan = make_plan(case)
    team.barrier()
    team.count = count = Count()
    with counting(count):
        engine = start_sample(plan, grains, 0, layout, team)
        engine.advance_to(engine.timeline.steps)
    if engine.has_receivers:
        count.bits = int(engine.velocity().view(np.uint32).sum(dtype=np.uint64))
    counts = team.gather(replace(count))
    if team.rank == 0:
        (folder / "counts").write_text(json.dumps([asdict(count) for count in counts]))
    team.barrier()


def count_together(plan: Plan, grains: Grains, layout: Layout, ranks: int) -> list[Count]:
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "job").write_bytes(pickle.dumps((plan.case, grains, layout)))
        line = [*LAUNCHER, str(ranks), sys.executable, "-m", "benchmarks.ranks", "--as-rank", folder]
        subprocess.run(line, check=True, env=environment)
        return [Count(**count) for count in json.loads((Path(folder) / "counts").read_text())]


def count_all(plan: Plan, grains: Grains, layouts: dict[int, Layout], apart: bool) -> dict[int, list[Count]]:
    """Each rank's count, for each number of ranks."""
    if not apart:
        return {ranks: count_together(plan, grains, layout, ranks) for ranks, layout in layouts.items()}
    if transducer := plan.scheme.setup.transducer:
        grains = Surrounded(grains, transducer.margins)
    teams = {ranks: [Apart(rank, ranks) for rank in range(ranks)] for ranks in layouts}
    count_apart([(plan, grains, layouts[ranks], team) for ranks, team in teams.items()])
    return {ranks: [rank.count for rank in team] for ranks, team in teams.items()}


def _median(counts: list[Count]) -> Count:
    return sorted(counts, key=lambda count: count.seconds)[len(counts) // 2]


def describe(layout: Layout) -> str:
    """The slabs × the parts along y × along z."""
    parts = " × ".join(map(str, (layout.slabs, *(layout.cuts.parts if layout.cuts else ()))))
    return f"{parts}{', following' * layout.follow}; {layout.sweep_steps}-step sweeps"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?", type=Path, default=BLOCK)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 8, 64], help="the first is the yardstick")
    parser.add_argument("--apart", action="store_true")
    parser.add_argument("--repeats", type=int, default=1, help="each rank counts with its median run")
    parser.add_argument("-o", "--output", type=Path, help="the counts, for benchmarks.scaling_model")
    parser.add_argument("--as-rank", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_rank:
        return _as_rank(arguments.as_rank)
    plan = make_plan(load_case(arguments.case, arguments.set))
    grains, layouts = load_polycrystal(plan.case), {ranks: layout_for(plan, ranks) for ranks in arguments.ranks}
    runs = [count_all(plan, grains, layouts, arguments.apart) for _ in range(arguments.repeats)]
    found = {ranks: [_median([run[ranks][rank] for run in runs]) for rank in range(ranks)] for ranks in layouts}
    print("| Ranks | Layout | Summed seconds | Over the first row's | Fullest over mean |\n|---|---|---|---|---|")
    for ranks, counts in found.items():
        first, seconds = found[arguments.ranks[0]], np.array([count.seconds for count in counts])
        if sum(count.bits for count in counts) != sum(count.bits for count in first):
            sys.exit(f"the traces differ on {ranks} ranks")
        added, fullest = seconds.sum() / sum(count.seconds for count in first), seconds.max() / seconds.mean()
        print(f"| {ranks} | {describe(layouts[ranks])} | {seconds.sum():.2f} | {added:.2f} | {fullest:.2f} |")
    if arguments.output:
        arguments.output.write_text(json.dumps(found, default=asdict))


if __name__ == "__main__":
    main()
