import numpy as np
import pytest
from hypothesis import Phase, given, settings

import ecoweed
from ecoweed import Effect
from tests.helpers import CONTRACT, cli_json, paddock
from tests.properties import worlds

SEARCHES = ("schedule", "sdp", "replan")


@pytest.mark.slow
@pytest.mark.parametrize(("optimiser", "least"), [("schedule", -0.3), ("sdp", 1.5), ("replan", 3.5)])
def test_gains_on_the_upland_paddock(upland, optimiser, least):
    """One control a year, as in the paper. That is the harder case: controls that share a year gain more."""
    changes = {"strategies.found": {"optimiser": optimiser}, "constraints.max_controls": 1, "replicates": 1000}
    assert ecoweed.compare(upland.with_values(changes)).gain("found", "clear-then-spray")[0] >= least


@pytest.mark.slow
def test_the_upland_break_even_margin():
    document = cli_json("threshold", CONTRACT / "upland.toml", "--set", "economy.gross_margin=15")
    assert 64 < document["break_even_margin"] < 70
    assert document["subsidy"] == pytest.approx(document["break_even_margin"] - 15)


def assert_no_search_falls_short(scenario):
    own = list(scenario.strategies)
    comparison = ecoweed.compare(scenario.with_values({f"strategies.{name}": {"optimiser": name} for name in SEARCHES}))
    for search in SEARCHES:
        for rival in [None, *own]:
            gain, error = comparison.gain(search, rival)
            assert gain >= -3 * error - 1e-9, (search, rival)


@pytest.mark.slow
def test_riparian(upland):
    assert_no_search_falls_short(upland.with_values({"habitat.name": "riparian", "years": 30, "replicates": 100}))


def test_nassella(nassella):
    assert_no_search_falls_short(nassella)


@pytest.mark.slow
def test_two_species(upland):
    populations = [{"species": "chinee-apple", "start": "steady-state"}, {"species": "parkinsonia", "start": {"A1": 5}}]
    changes = {"populations": populations, "years": 20, "replicates": 100, "economy.gross_margin": 300}
    assert_no_search_falls_short(upland.with_values(changes))


@pytest.mark.filterwarnings("ignore::ecoweed.EcoweedWarning")
@pytest.mark.slow
@settings(max_examples=12, phases=[Phase.generate])
@given(worlds.scenarios(most_species=2))
def test_random_life_cycles(scenario):
    assert_no_search_falls_short(scenario.with_values({"years": 10, "replicates": 200}))


def test_a_control_whose_worth_lies_in_its_memory_is_used():
    class SlowToAct:
        def effect(self, stand, chosen, memory):
            return Effect(kill=0.8 * memory, cost=60 * chosen, memory=np.maximum(memory, chosen))

    scenario = paddock(years=12, controls={"release": SlowToAct()}, strategies={})
    for search in SEARCHES:
        assert ecoweed.optimise(scenario, search).usual_sequence == {"release": [1]}
