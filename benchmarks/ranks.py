"""What sharing one sample among ranks adds to its computing time, measured on a machine with few cores.

    python -m benchmarks.ranks [CASE] [--set KEY=VALUE] [--ranks 1 8 64] [--apart] [-o counts.json]

A rank's time is its process's CPU time for drawing the orientations, assembling and taking every step, with the
packing of halos, the posting of messages and all the Python. Left out are the loops in which it polls for messages,
and so the copying that MPI does inside them. The layout is the one for ranks that have a core each.

The ranks are real MPI processes, and their traces are held to those of one rank. Where they share cores they also
evict each other from the caches at every sweep. `--apart` runs each rank in turn with its messages going nowhere, so
that it has a core's caches to itself, as on a cluster.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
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
from hpcatten.team import Message

BLOCK = Path(__file__).parents[1] / "inputs" / "block_3d_80um.toml"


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


class Apart:
    """One rank of a team of `size`, whose messages are posted to nobody."""

    def __init__(self, rank: int, size: int) -> None:
        self.rank, self.size, self._alone = rank, size, Counted(MPI.COMM_SELF)
        self._alone.count = self.count = Count()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._alone, name)

    def swap(self, *lists: Sequence[Message]) -> None:
        self._alone.swap(*([(values, MPI.PROC_NULL, tag) for values, _, tag in messages] for messages in lists))


def count_rank(start: Callable[[], Engine], team: Any) -> Count:
    """Run the sample that `start` assembles."""
    team.count.seconds = -time.process_time()
    engine = start()
    engine.advance_to(engine.timeline.steps)
    team.count.seconds += time.process_time()
    if engine.has_receivers:
        team.count.bits = int(engine.velocity().view(np.uint32).sum(dtype=np.uint64))
    return team.count


def count_apart(plan: Plan, grains: Grains, layout: Layout, team: Apart) -> Count:
    """With the `grains`' own orientations, since drawing others may need the whole team."""
    return count_rank(lambda: Engine(plan.scheme, plan.timeline, layout, grains, grains.euler, team), team)


def _as_rank(folder: Path) -> None:
    team = Counted.of(MPI.COMM_WORLD)
    case, grains, layout = pickle.loads((folder / "job").read_bytes())
    plan = make_plan(case)
    team.barrier()
    counts = team.gather(count_rank(lambda: start_sample(plan, grains, 0, layout, team), team))
    if team.rank == 0:
        (folder / "counts").write_text(json.dumps([asdict(count) for count in counts]))
    team.barrier()


def count_together(plan: Plan, grains: Grains, layout: Layout, ranks: int, environment: dict[str, str]) -> list[Count]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "job").write_bytes(pickle.dumps((plan.case, grains, layout)))
        line = [*LAUNCHER, str(ranks), sys.executable, "-m", "benchmarks.ranks", "--as-rank", folder]
        subprocess.run(line, check=True, env=environment)
        return [Count(**count) for count in json.loads((Path(folder) / "counts").read_text())]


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
    parser.add_argument("-o", "--output", type=Path, help="the counts, for benchmarks.scaling_model")
    parser.add_argument("--as-rank", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_rank:
        return _as_rank(arguments.as_rank)
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    plan = make_plan(load_case(arguments.case, arguments.set))
    grains, found = load_polycrystal(plan.case), {}
    print("| Ranks | Layout | Summed seconds | Over the first row's | Fullest over mean |\n|---|---|---|---|---|")
    for ranks in arguments.ranks:
        layout, transducer = layout_for(plan, ranks), plan.scheme.setup.transducer
        if arguments.apart:
            shapes = Surrounded(grains, transducer.margins) if transducer else grains
            counts = [count_apart(plan, shapes, layout, Apart(rank, ranks)) for rank in range(ranks)]
        else:
            counts = count_together(plan, grains, layout, ranks, environment)
        found[ranks] = counts
        first, seconds = found[arguments.ranks[0]], np.array([count.seconds for count in counts])
        if not arguments.apart and sum(count.bits for count in counts) != sum(count.bits for count in first):
            sys.exit(f"the traces differ on {ranks} ranks")
        ratios = seconds.sum() / sum(count.seconds for count in first), seconds.max() / seconds.mean()
        print(f"| {ranks} | {describe(layout)} | {seconds.sum():.2f} | {ratios[0]:.2f} | {ratios[1]:.2f} |", flush=True)
    if arguments.output:
        arguments.output.write_text(json.dumps(found, default=asdict))


if __name__ == "__main__":
    main()
