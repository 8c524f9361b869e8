"""What is left to do in a study's folder, and what it costs. Every case is checked here, before any long work."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..case import Case
from ..errors import InputError
from ..forward.model import LEAST_POINTS
from ..kernels import using_width
from ..memory import INTERPRETER_BYTES, machine_bytes
from ..shell.caveats import Caveats
from ..simulate import make_plan
from ..simulate.folder import Holdings, RunFolder
from ..simulate.layout import MOST_RANKS
from ..simulate.memory import Census, bytes_a_rank, check_memory, take_census
from ..simulate.plan import Plan
from ..units import UM
from .folder import check_folder
from .schedule import deal
from .study import Member, Study
from .survey import check_survey, read_survey

# Costs only share out the work, and every task of an array must find the same ones: they are counted, not timed,
# and at the vector width that every node has.
FLOAT_STEP_COST = 2.8e-10
GRAIN_COST = {2: 1.5e-5, 3: 2e-4}
CELL_COST = 5e-8
MEMORY_SHARE = 0.8
BROAD_REFERENCE = (
    "it is a broad family, but a model takes every reference as narrow, and so reads sizes too small. "
    "Add reference = false to make it a test"
)


@dataclass(frozen=True)
class Job:
    """A case's share of the work. Costs are roughly seconds on one core.

    Attributes
    ----------
    samples, missing : how many samples it asks for (0 without simulation), and how many are not finished.
    traced : whether its ``traces.h5`` is whole. `measured`: whether its ``attenuation.csv`` is, too.
    surveyed : whether it needs no new survey.
    """

    member: Member
    census: Census
    grains_cost: float
    surveyed: bool
    sample_cost: float = 0.0
    samples: int = 0
    missing: int = 0
    traced: bool = True
    measured: bool = True

    @property
    def whole_cost(self) -> float:
        return self.grains_cost + self.samples * self.sample_cost

    @property
    def cost(self) -> float:
        """Of the simulation that is left."""
        return self.grains_cost + self.missing * self.sample_cost


def _grains_cost(case: Case, shape: Sequence[int], cell: float) -> float:
    dimension, cells = len(shape), math.prod(shape)
    families = case.grains_table().families or ()
    density = sum(family.fraction * (cell / (family.diameter_um * UM)) ** dimension for family in families)
    return cells * (CELL_COST + GRAIN_COST[dimension] * density * 2 * dimension / math.pi)


def _holdings(run: RunFolder, force: bool) -> Holdings:
    try:
        return run.holdings()
    except InputError:
        if force:
            return Holdings()
        raise


def _job(study: Study, member: Member, folder: Path, force: bool, ranks: int) -> Job:
    case, own, theory = member.case, folder / member.folder, "theory" in study.data
    if own.exists() and not own.is_dir():
        raise InputError("this is a file, and a case needs a folder of that name", own)
    census = take_census(case, ranks)
    grid = census.grid
    surveyed = member.role == "calibration" or read_survey(case, own, theory) is not None
    if not surveyed:
        check_survey(case, own, len(grid[0]), theory, force)
    grains_cost = _grains_cost(case, *grid)
    if "simulated" not in study.data:
        return Job(member, census, grains_cost, surveyed)
    with using_width("portable"):
        plan = make_plan(case, grid)
    run = RunFolder(own, plan)
    holdings, curve = _holdings(run, force), own / "attenuation.csv"
    traced = holdings.merged == plan.samples
    measured = traced and curve.is_file() and curve.stat().st_mtime >= run.traces.stat().st_mtime
    solver = FLOAT_STEP_COST * float(plan.timeline.column_steps[-1]) * plan.scheme.column_floats
    sample_cost = solver + (grains_cost if case.simulation.shapes == "fresh" else 0.0)
    missing = len(holdings.missing(plan.samples))
    return Job(member, census, grains_cost, surveyed, sample_cost, plan.samples, missing, traced, measured)


def _obstacles(study: Study) -> Iterator[str]:
    """What would keep the tests from being inverted, while there is still time to change it."""
    references = study.with_role("reference")
    if len(references) < 2:
        yield "nothing is inverted: that needs two or more cases of one family each, as references"
    elif (points := references[0].case.band.points) < LEAST_POINTS:
        yield f"nothing is inverted: band.points is {points}, and a fit needs {LEAST_POINTS}"


def assess(study: Study, folder: Path, force: bool, caveats: Caveats, ranks: int | None) -> list[Job]:
    """Check every case and its folder. The jobs come in running order. Nothing is written.

    The grains must fit the memory of `ranks` ranks; None is for an analysis, which makes none.
    """
    check_folder(study, folder, force)
    if study.with_role("test"):
        caveats.add(study.path.name, _obstacles(study))
    for member in study.with_role("reference"):
        caveats.add(member.name, [BROAD_REFERENCE] * member.broad)
    jobs = []
    for member in (*study.cases, *study.calibration):  # A slip in the base is best named by a case the user wrote.
        with member.blame(), caveats.about(member.name):
            jobs.append(_job(study, member, folder, force, ranks or MOST_RANKS))
    return jobs[len(study.cases) :] + jobs[: len(study.cases)]


def share_of(jobs: Sequence[Job], task: int, tasks: int) -> list[Job]:
    """The jobs of one task of an array. They do not depend on what is finished, so tasks may start at any time."""
    return [jobs[index] for index in deal([job.whole_cost for job in jobs], [1] * tasks)[task]]


def _plan_of(job: Job) -> Plan:
    """The plan of a job that `assess` has checked, and whose warnings it has."""
    with Caveats().about(job.member.name):
        return make_plan(job.member.case, job.census.grid)


def heaviest(jobs: Sequence[Job]) -> tuple[Job, Plan]:
    """The job that takes the most memory, and its plan. Of those with one grid and scheme, it has the most grains."""
    rising = sorted(jobs, key=lambda job: job.census.grains)
    kinds = {
        (job.census.grid, job.member.case.simulation.scheme, job.member.case.simulation.element_cells): job
        for job in rising
    }
    pairs = ((job, _plan_of(job)) for job in kinds.values())
    return max(pairs, key=lambda pair: bytes_a_rank(pair[1], pair[0].census, 1))


def fewest_ranks(jobs: Sequence[Job], ranks: int, neighbours: int) -> int:
    """The smallest group that a case may run on, if a machine's `neighbours` ranks are to fit its memory."""
    if not jobs:
        return 1
    job, plan = heaviest(jobs)
    with job.member.blame():
        check_memory(plan, job.census, ranks, neighbours)
    size, room = 1, MEMORY_SHARE * machine_bytes() / neighbours - INTERPRETER_BYTES
    while size < ranks and bytes_a_rank(plan, job.census, size) > room:
        size *= 2
    return min(size, ranks)
