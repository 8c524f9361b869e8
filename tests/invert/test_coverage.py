"""A short run of scripts/coverage_trials.py: enough trials to catch intervals that are half or twice too wide."""

import numpy as np

from scripts.coverage_trials import run_trials


def test_intervals_cover_the_truth_and_false_alarms_are_rare():
    tallies = [run_trials(scenario, 15, seed) for seed, scenario in enumerate(("exact-2d", "exact-3d", "ten-samples"))]
    covered = np.concatenate([np.append(tally.covered, tally.covered_single) for tally in tallies])
    assert 0.9 <= covered.mean() <= 0.99
    assert np.mean([tally.alarms for tally in tallies]) < 0.1
    assert np.mean([tally.found for tally in tallies]) > 0.85
    assert not np.any([tally.refused for tally in tallies])
