"""Time the grain generator, and measure its memory.

    python -m benchmarks.grains                        the paper's cases, and ten times their grains
    mpirun -n 2 python -m benchmarks.grains --large    100 million cells, with each rank's peak memory
    mpirun -n 8 python -m benchmarks.grains --bricks   a brick for each of 2 k² ranks, through all that a run does

Times include painting the raster once, to count each grain's cells.
"""

import argparse
import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import psutil

from hpcatten.case import Case, case_from_tables
from hpcatten.formats.stores.grains_h5 import page_grains
from hpcatten.microstructure import describe_grains, grains_text, open_grains
from hpcatten.microstructure.generating import bricks
from hpcatten.microstructure.source import recipe_of, sample_polycrystal
from hpcatten.polycrystal import cells_in, own_grains
from hpcatten.simulate.raster import store_grains

PAPER_2D, PAPER_3D = [9.6, 4.8], [4.8, 2.4, 0.6]
BRICK_SIDE = 160
FINE = [{"diameter_um": 80}]
MIX = [{"diameter_um": 80, "fraction": 0.5}, {"diameter_um": 240, "fraction": 0.5}]
WIDE = [{"diameter_um": 80, "spread": 0.8}]
CASES = {
    "2D, 80 µm": (PAPER_2D, FINE),
    "2D, 80 µm, ten times the area": ([30.36, 15.18], FINE),
    "2D, 80 and 240 µm": (PAPER_2D, MIX),
    "2D, 80 µm, spread 0.8": (PAPER_2D, WIDE),
    "3D, 80 µm, a tenth of the volume": ([0.96, 1.2, 0.6], FINE),
    "3D, 80 µm": (PAPER_3D, FINE),
    "3D, 80 and 240 µm": (PAPER_3D, MIX),
    "3D, 80 µm, spread 0.8": (PAPER_3D, WIDE),
}


def case_of(size_mm: list[float], families: list) -> Case:
    grains = {"size_mm": size_mm, "families": families}
    return case_from_tables({"material": {"name": "beta-titanium"}, "microstructure": grains})


def table() -> None:
    open_grains(case_of([1.2, 1.2], FINE))
    print(f"{'case':36}{'grains':>8}{'seconds':>9}{'µs a grain':>12}")
    for name, (size_mm, families) in CASES.items():
        case = case_of(size_mm, families)
        start = time.perf_counter()
        count = len(open_grains(case).euler)
        seconds = time.perf_counter() - start
        print(f"{name:36}{count:>8,}{seconds:>9.2f}{1e6 * seconds / count:>12.1f}")


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def in_bricks() -> None:
    """Generate, store, describe and orient a block that grows with the ranks. Any size is made in bricks here."""
    from hpcatten.parallel.world import world

    bricks.MOST_GRAINS_WHOLE, team = 0, world()
    tiles = math.isqrt(team.size // 2)
    case = case_of([4.8, *[tiles * BRICK_SIDE * 0.012] * 2], FINE)
    before = psutil.Process().memory_info()
    with tempfile.TemporaryDirectory(dir=".") as folder:
        path = Path(team.bcast(folder)) / "grains.h5"
        store_grains(case, path, team)
        grains = page_grains(path)
        summary, euler = describe_grains(case, grains, team), sample_polycrystal(case, grains, 0, team)[1]
        across = tuple(slice(at * BRICK_SIDE, (at + 1) * BRICK_SIDE) for at in divmod(team.rank // 2 % tiles**2, tiles))
        start = team.rank % 2 * grains.shape[0] // 2
        used, _ = own_grains(cells_in(grains, start, start + grains.shape[0] // 2, across), len(euler))
        assert len(euler[used]) == len(grains.euler[used])
        # MPI maps pages of each other rank on its machine, which they share.
        shared = getattr(psutil.Process().memory_info(), "shared", 0) - getattr(before, "shared", 0)
        peaks = team.allgather((peak_bytes() - before.rss, shared))
    if team.rank == 0:
        print(grains_text(summary))
        print("\npeak MB beyond the interpreter, by rank:", *(f"{peak / 1e6:.0f}" for peak, _ in peaks))
        print("without shared pages:", *(f"{(peak - shared) / 1e6:.0f}" for peak, shared in peaks))
        print(f"forecast: {recipe_of(case, team.size).bytes_a_rank(team.size) / 1e6:.0f} MB")


def large(length_mm: float) -> None:
    from hpcatten.parallel.world import world

    team, case = world(), case_of([length_mm, 4.8, 3.0], FINE)
    before, start, processor = psutil.Process().memory_info().rss, time.perf_counter(), time.process_time()
    grains = open_grains(case, team)
    seconds, processor = time.perf_counter() - start, time.process_time() - processor
    peak = peak_bytes() - before
    summary, peaks, processors = describe_grains(case, grains, team), team.allgather(peak), team.allgather(processor)
    if team.rank == 0:
        print(grains_text(summary))
        print(f"\n{team.size} ranks: {seconds:.1f} s; at most {max(processors):.1f} s of processor time a rank")
        print("peak MB beyond the interpreter, by rank:", *(f"{one / 1e6:.0f}" for one in peaks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--large", action="store_true", help="one block of 80 µm grains, on all ranks")
    parser.add_argument("--length-mm", type=float, default=12.0, help="of that block, 4.8 × 3 mm across (default: 12)")
    parser.add_argument("--bricks", action="store_true", help="a block in bricks, one for each rank")
    arguments = parser.parse_args()
    if arguments.large:
        large(arguments.length_mm)
    elif arguments.bricks:
        in_bricks()
    else:
        table()


if __name__ == "__main__":
    main()
