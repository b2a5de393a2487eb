import pytest

import ecoweed
from ecoweed.testing import check_rule


def test_the_contract():
    check_rule("controls", {"rule": "biocontrol", "max_kill": 0.1})


def test_one_release_builds_up_along_a_logistic_curve_and_is_paid_for_once():
    scenario = ecoweed.Scenario(
        years=8,
        habitat={"name": "upland"},
        populations=[{"species": "chinee-apple", "start": "steady-state"}],
        economy={"gross_margin": 80, "discount_rate": 0.05},
        controls={"weevil": {"rule": "biocontrol", "released": 0.01, "growth": 2, "cost": {"fixed": 30}}},
    )
    simulation = ecoweed.Simulation(scenario, ecoweed.Strategy(schedule={"weevil": [1]}))
    result = simulation.run()
    assert simulation.stand.memory("weevil") == pytest.approx([1 / (1 + 99 / 2**8)])
    assert result.pv_control == 30 and result.final_cover < ecoweed.simulate(scenario).final_cover
