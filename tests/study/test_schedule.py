"""Dealing work to ranks and tasks."""

from hypothesis import given
from hypothesis import strategies as st

from hpcatten.study.schedule import TOLERATED_IDLING, deal, duration, form_groups

COSTS = st.lists(st.floats(0.01, 1000), max_size=60)


@given(COSTS, st.integers(1, 200), st.integers(1, 8))
def test_groups_use_every_rank_and_job_once_and_leave_little_idle(costs, ranks, fewest):
    groups = form_groups(costs, ranks, fewest)
    assert [rank for group in groups for rank in group.ranks] == list(range(ranks))
    assert sorted(job for group in groups for job in group.jobs) == list(range(len(costs)))
    assert min(len(group.ranks) for group in groups) >= min(fewest, ranks)
    assert duration(groups, costs) <= (1 + TOLERATED_IDLING) * sum(costs) / ranks * (1 + 1e-12)


def test_many_small_cases_go_whole_to_ranks_and_one_large_case_takes_them_all():
    assert len(form_groups([1.0] * 200, 4)) == 4
    assert len(form_groups([100.0, 1.0, 1.0], 4)) == 1
    assert [len(group.ranks) for group in form_groups([1.0] * 16, 64)] == [4] * 16


@given(COSTS, st.integers(1, 20))
def test_no_two_tasks_differ_by_more_than_one_case(costs, tasks):
    loads = [sum(costs[job] for job in hand) for hand in deal(costs, [1] * tasks)]
    assert max(loads) - min(loads) <= max(costs, default=0) + 1e-9
