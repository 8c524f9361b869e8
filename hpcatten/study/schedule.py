"""Dealing cases to tasks and to groups of ranks, so that all finish at about the same time."""

from collections.abc import Sequence
from dataclasses import dataclass

TOLERATED_IDLING = 0.08


@dataclass(frozen=True)
class Group:
    """Ranks that work together on one job after another. `jobs` are indices, in rising order."""

    ranks: range
    jobs: tuple[int, ...]


def deal(costs: Sequence[float], speeds: Sequence[int]) -> list[list[int]]:
    """Give each job, the dearest first, to the worker that would finish it soonest. Returns indices by worker."""
    hands: list[list[int]] = [[] for _ in speeds]
    loads = [0.0] * len(speeds)
    for job in sorted(range(len(costs)), key=lambda job: -costs[job]):
        ends = [(load + costs[job]) / speed for load, speed in zip(loads, speeds, strict=True)]
        worker = ends.index(min(ends))
        hands[worker].append(job)
        loads[worker] += costs[job]
    return [sorted(hand) for hand in hands]


def form_groups(costs: Sequence[float], ranks: int, fewest_ranks: int = 1) -> list[Group]:
    """Split the ranks into many groups, of `fewest_ranks` or more, as long as none is left idle for long.

    A small group exchanges fewer halos and starts a case faster, but a few dear cases need all the ranks.
    """
    count = max(1, min(len(costs), ranks // fewest_ranks))
    while True:
        edges = [ranks * group // count for group in range(count + 1)]
        members = [range(edges[group], edges[group + 1]) for group in range(count)]
        hands = deal(costs, [len(group) for group in members])
        groups = [Group(group, tuple(hand)) for group, hand in zip(members, hands, strict=True)]
        if count == 1 or duration(groups, costs) <= (1 + TOLERATED_IDLING) * sum(costs) / ranks:
            return groups
        count -= max(1, count // 16)


def duration(groups: Sequence[Group], costs: Sequence[float]) -> float:
    """When the last group ends, if each shares its jobs' costs evenly among its ranks."""
    return max(sum(costs[job] for job in group.jobs) / len(group.ranks) for group in groups)
