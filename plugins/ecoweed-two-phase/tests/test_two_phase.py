import ecoweed
from ecoweed.testing import check_rule


def test_the_contract():
    check_rule("optimisers", "two-phase")


def test_a_weed_that_cannot_come_back_is_cleared_once_with_the_cheaper_control():
    stages = [{"name": "A", "kind": "adult", "size": 1}]
    stump = ecoweed.Species(name="stump", stages=stages, transitions=[{"from": "A", "to": "A", "rate": 1}])
    scenario = ecoweed.Scenario(
        years=10,
        habitat={"name": "field"},
        populations=[{"species": stump, "start": {"A": 5000}}],
        economy={"gross_margin": 100, "discount_rate": 0.05},
        controls={name: {"kill": {"A": 1}, "cost": {"fixed": cost}} for name, cost in (("dear", 90), ("cheap", 60))},
    )
    assert ecoweed.optimise(scenario, "two-phase").usual_sequence == {"cheap": [1]}
