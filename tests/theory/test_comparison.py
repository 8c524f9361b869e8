from dataclasses import replace

import numpy as np
import pytest

from hpcatten.case import case_from_tables
from hpcatten.material import voigt
from hpcatten.measure import measure_traces
from hpcatten.simulate import simulate
from hpcatten.team import SOLO
from hpcatten.theory.comparison import agreement
from hpcatten.theory.plots import agreement_figure


def test_simulated_aluminium_follows_the_theory(tmp_path):
    case = case_from_tables(
        {
            "material": {"name": "aluminium"},
            "microstructure": {"size_mm": [8, 4], "cell_um": 16, "families": [{"diameter_um": 160}]},
            "simulation": {"scheme": "fem", "samples": 16, "sides": "periodic", "estimator": "coherent"},
            "band": {"min_mhz": 9, "max_mhz": 15, "points": 7},
        }
    )
    simulate(case, tmp_path, comm=SOLO, pictures=False)
    result = agreement(case, measure_traces(tmp_path / "traces.h5"))
    curve = result.simulated
    assert result.resolved.any()
    assert not agreement(case, replace(curve, frequency=3 * curve.frequency)).resolved.any()
    for model in result.theories:
        assert np.mean(result.gap(model)) == pytest.approx(0, abs=0.1)
    softening = voigt(case.material.crystal()).speed("L") - result.velocity.mean()
    assert curve.columns["phase_velocity_m_s"].mean() == pytest.approx(result.velocity.mean(), abs=softening / 2)
    assert len(agreement_figure({"aluminium": result}).axes) == 2
