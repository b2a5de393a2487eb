"""One or two years, worked out by hand."""

import numpy as np
import pytest

import ecoweed
from ecoweed import EcoweedWarning, Effect, InputError, Simulation, Strategy, simulate
from tests.helpers import edge, paddock, weed


def final(scenario, strategy="always"):
    return list(simulate(scenario, strategy).final["weed"].values())


def test_control_follows_growth_and_damage_follows_control():
    result = simulate(paddock(), "always")
    assert result.final["weed"] == pytest.approx({"S": 1500, "A": 75})
    assert (result.pv_damage, result.pv_control, result.npv) == pytest.approx((7.5, 7, 85.5))


def test_year_one_is_not_discounted_and_overhead_is_a_control_cost():
    assert simulate(paddock(years=2), Strategy(overhead=11)).pv_control == pytest.approx(11 + 10)


def test_controls_act_in_file_order_and_are_billed_on_what_stands():
    control = {"kill": {"adult": 0.5}, "cost": {"per_percent": 1}}
    scenario = paddock(controls={"one": control, "two": control}, strategies={})
    result = simulate(scenario, Strategy(control=["two", "one"], every=1))
    assert result.pv_control == pytest.approx(100 * (0.15 + 0.075) / 0.8)


def test_a_name_wins_over_its_kind():
    assert final(paddock(controls={"pull": {"kill": {"A": 0.2, "adult": 1, "seed": 0.1}}})) == pytest.approx(
        [1350, 120]
    )


def test_fading_efficacy_and_price_by_plant():
    control = {
        "kill": {"A": 0.5},
        "efficacy": {"rule": "fades-when-sparse", "below": {"A": 300}},
        "cost": {"per_plant": [[100, 2], [200, 1]], "stages": ["A"]},
    }
    assert simulate(paddock(controls={"pull": control}), "always").pv_control == pytest.approx(150 * 0.25 * 1.5)


def test_cousens_damage_both_ways():
    by_plant = {"rule": "cousens", "max_loss": 0.5, "loss_per_plant": {"A": 0.01}}
    assert simulate(paddock().with_values({"economy.damage": by_plant})).pv_damage == pytest.approx(100 * 1.5 / 4)
    scaled = {"rule": "cousens", "max_loss": 0.5, "steady_state_loss": 0.3}
    steady = paddock(start="steady-state").with_values({"economy.damage": scaled})
    assert simulate(steady).pv_damage == pytest.approx(30)


def test_a_control_can_be_limited_to_a_species():
    populations = [{"species": weed(name=name), "start": {"A": 100}} for name in ("weed", "spared")]
    scenario = paddock(populations=populations, controls={"pull": {"kill": {"A": 1}, "species": "weed"}})
    assert [counts["A"] for counts in simulate(scenario, "always").final.values()] == pytest.approx([0, 60])


def test_seed_cut_acts_on_this_years_seed():
    assert final(paddock(controls={"pull": {"seed_cut": {"adult": 0.9}}})) == pytest.approx([600, 150])


def test_a_custom_control_carries_state():
    class Fading:
        def effect(self, stand, chosen, memory):
            strength = np.where(chosen, 0.8, memory / 2)
            return Effect(kill=stand.by_stage({"A": 1}) * strength, cost=3 * chosen, memory=strength)

    scenario = paddock(weed(transitions=[edge("A", "A", rate=1)]), years=3, controls={"pull": Fading()})
    result = simulate(scenario, Strategy(schedule={"pull": [1]}))
    assert (result.final["weed"]["A"], result.pv_control) == pytest.approx((100 * 0.2 * 0.6 * 0.8, 3))


def test_a_custom_control_that_overkills_is_named():
    class Overkill:
        def effect(self, stand, chosen, memory):
            return Effect(kill=70)

    with pytest.raises(InputError, match=r"controls.pull: .*shares from 0 to 1"):
        simulate(paddock(controls={"pull": Overkill()}))


def test_a_manager_is_a_class_with_one_method():
    class AfterARest:
        def decide(self, stand):
            return {"pull": (stand.count("adult") > 50) & (stand.years_since("pull") >= 3)}

    assert simulate(paddock(years=7), AfterARest()).history.use[1:, 0].tolist() == [1, 0, 0, 1, 0, 0, 1]


def test_stepping_gives_the_same_as_simulating(upland):
    simulation = Simulation(upland, "burn-every-3")
    simulation.step()
    assert (simulation.year, simulation.state.shape) == (1, (10, 400))
    assert simulation.chosen["burn"].all() and simulation.populations["chinee-apple"].kills.min() > 0
    assert simulation.run().npv == simulate(upland, "burn-every-3").npv


def test_a_wet_year_cannot_take_more_seed_than_there_is():
    scenario = paddock(years=3).with_values({"habitat.recruitment": {"rule": "discrete", "values": [50]}})
    with pytest.warns(EcoweedWarning, match="cut to the seed that was left") as said:
        history = simulate(scenario).history
    assert len(said) == 1
    assert history.counts[1] == pytest.approx([1500, 500 + 60])


def test_all_strategies_meet_the_same_weather(upland):
    comparison = ecoweed.compare(upland.with_values({"strategies": {"a": {}, "b": {"overhead": 1}}}))
    assert comparison["a"].npv_se > 0.5
    assert comparison.gain("a", over="b")[1] < 1e-9


@pytest.mark.parametrize(
    ("weather", "mean", "deviation"),
    [
        ({"rule": "lognormal", "cv": 0.3}, 1, 0.3),
        ({"rule": "record", "values": [200, 600]}, 1, 0.5),
        ({"rule": "discrete", "values": [0, 2], "weights": [0.2, 0.8]}, 1.6, 0.8),
    ],
)
def test_weather_scales_recruitment(weather, mean, deviation):
    simulation = Simulation(paddock(replicates=20_000).with_values({"habitat.recruitment": weather}))
    simulation.step()
    drawn = (simulation.state[1] - 60) / 90
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, deviation), abs=0.02)


def test_overflow_names_the_species_and_the_year():
    runaway = weed(transitions=[edge("A", "A", offspring=1000)])
    with pytest.raises(InputError, match="weed overflows in year 33"):
        simulate(paddock(runaway, years=500))


def test_a_missing_steady_state_names_what_needed_it():
    unchecked = weed(density="none")
    with pytest.raises(InputError, match=r"populations.weed.start: weed has no steady state"):
        simulate(paddock(unchecked, "steady-state"))
    with pytest.raises(InputError, match=r"controls.pull.cost.per_percent: weed has no steady state"):
        simulate(paddock(unchecked, controls={"pull": {"cost": {"per_percent": 1}}}), "always")


def test_a_seasonal_steady_start_is_a_yearly_fixed_point():
    transitions = [
        edge("S", "A", rate=0.2, crowded=0, season="wet"),
        edge("A", "A", rate=0.9, season="wet"),
        edge("A", "A", rate=0.6, crowded=0.5, season="dry"),
        edge("A", "S", offspring=8, season="dry"),
    ]
    counts = simulate(paddock(weed(seasons=["wet", "dry"], transitions=transitions), "steady-state")).history.counts
    assert counts[1] == pytest.approx(counts[0], rel=1e-9)
    assert counts[0, 1] > 100
