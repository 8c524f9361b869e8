"""The planner's advice, against a Cramér–Rao bound and against what its probes can physically do."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from hpcatten.forward.numerics import matern
from hpcatten.material import crystal_named
from hpcatten.plan import Rig, plan, planning
from hpcatten.plan.__main__ import main
from hpcatten.plan.probes import probe_for
from hpcatten.theory import backscatter, corrected, equal_grains
from hpcatten.units import MHZ, MM, UM

TITANIUM = crystal_named("beta-titanium")


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    monkeypatch.setattr(planning, "TRIALS", 3)


@given(st.floats(0.01, 3000), st.floats(1, 50), st.floats(5, 500))
def test_a_plate_parts_its_echoes_and_holds_enough_grains(alpha, top_mhz, size_um):
    frequency = np.linspace(top_mhz / 4, top_mhz, 5) * MHZ
    probe = probe_for("L", frequency, alpha * (frequency / frequency[-1]) ** 3, 6000, size_um * UM, Rig())
    assert 2 * probe.thickness / 6000 * frequency[0] > 2.99
    assert probe.thickness > 9.99 * size_um * UM
    assert (probe.stderr >= 0.02 * probe.alpha).all()
    second_echo_db = 60 - 20 * np.log10(np.e) * 2 * alpha * (frequency / frequency[-1]) ** 3 * probe.thickness
    assert list(probe.frequency) == list(frequency[second_echo_db > 20 * np.log10(5)])


def test_the_promised_share_is_near_the_cramer_rao_bound():
    truth = np.array([160 * UM, 240 * UM, 0.5])
    found = plan(
        TITANIUM, [(160 * UM, 0.5), (240 * UM, 0.5)], Rig(noise=0.005, waves="L"), background="none", model_error=0
    )
    frequency, stderr = np.hstack([(one.frequency, one.stderr) for one in found.advised.probes])

    def alpha(small, large, share):
        return [1 - share, share] @ np.array(
            [corrected(TITANIUM, equal_grains(d, 3), frequency, 3).alpha for d in (small, large)]
        )

    slopes = np.array([alpha(*(truth + s)) - alpha(*(truth - s)) for s in np.diag(0.01 * truth)]) / (
        0.02 * truth[:, None]
    )
    assert found.advised.share_width == pytest.approx(
        1.96 * np.sqrt(np.linalg.inv(slopes / stderr**2 @ slopes.T)[2, 2]), rel=0.2
    )
    assert frequency.max() > 30 * MHZ
    assert next(iter(found.verdicts)) == "two-families"


def test_the_bounds_with_backscatter_against_a_fisher_matrix_written_out():
    truth, spots = np.array([160 * UM, 240 * UM, 0.5]), 50
    rig = Rig(noise=0.005, band=(4 * MHZ, 16 * MHZ), waves="L")
    options = {"background": "none", "model_error": 0, "backscatter_spots": spots}
    found = plan(TITANIUM, [(240 * UM, 0.5), (160 * UM, 0.5)], rig, **options).options[0]
    (probe,) = found.probes
    frequency = probe.frequency

    def data(small, large, share):
        grains = [equal_grains(d, 3) for d in (small, large)]
        alpha = [corrected(TITANIUM, one, frequency, 3).alpha for one in grains]
        noise = [backscatter(TITANIUM, one, frequency, model="corrected") for one in grains]
        return np.append(np.dot([1 - share, share], alpha), np.log(np.dot([1 - share, share], noise)))

    slopes = np.array([(data(*truth + s) - data(*truth - s)) / (2 * s.max()) for s in np.diag(0.005 * truth)])
    powers = spots * (2 * probe.thickness / 5800 - 2.5 / frequency.mean()) * (frequency[1] - frequency[0])
    errors = np.eye(frequency.size) / powers + 0.23**2 + 0.1**2 * matern(np.log(frequency), np.log(2))
    information = slopes @ np.linalg.solve(block_diag(np.diag(probe.stderr**2), errors), slopes.T)
    assert found.bounds["all_noise"] == pytest.approx(1.96 * np.sqrt(np.linalg.inv(information)[2, 2]), rel=0.1)
    assert found.bounds["all_noise"] < found.bounds["early_noise"] <= found.bounds["attenuation"]


def test_a_poor_rig_is_told_so(capsys):
    assert main(["--material", "nickel", "--sizes-um", "40", "100", "--band-mhz", "1", "5", "--waves", "l"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Nothing here suffices")
    assert "unresolved 3" in printed


def test_the_json_for_one_broad_family(capsys):
    assert main(["--material", "copper", "--sizes-um", "50", "--spread", "0.35", "--waves", "L", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    advised = summary["advised"]
    assert summary["suffices"]
    assert 0 < advised["size_half_width"] <= 0.1
    assert all(
        0.5 <= probe["band_mhz"][0] < probe["band_mhz"][1] <= 50 and probe["thickness_mm"] * MM > 0
        for probe in advised["probes"]
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sizes-um 0.00008", "--sizes-um: 8e-05 looks like m"),
        ("--sizes-um 10 20 40", "--sizes-um: give one size or two"),
        ("--sizes-um 80 80", "--sizes-um: two families must differ"),
        ("--sizes-um 80 200 --large-fraction 40", "--large-fraction: 40 looks like per cent"),
        ("--sizes-um 80 --spread 3", "--spread: it must be from 0 to 1"),
        ("--sizes-um 80 --band-mhz 9 3", "a band of over an octave"),
        ("--sizes-um 80 --backscatter-spots 5", "--backscatter-spots: it needs two sizes"),
        ("--sizes-um 50000", "need frequencies below"),
        ("--sizes-um 80 --temperature-c 5000", "--material"),
    ],
)
def test_bad_input_gets_one_message(capsys, flags, message):
    assert main(["--material", "copper", *flags.split()]) == 2
    printed = capsys.readouterr().err
    assert message in printed
    assert printed.count("\n") == 1
