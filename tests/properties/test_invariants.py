import attrs
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ecoweed import Community, InputError, Simulation, Species, analyse, simulate
from tests.helpers import paddock
from tests.properties import worlds

pytestmark = pytest.mark.filterwarnings("ignore::ecoweed.EcoweedWarning")


@given(worlds.scenarios(), st.booleans())
def test_individuals_are_conserved_and_never_negative(scenario, whole_plants):
    simulation = Simulation(scenario.with_values({"whole_plants": whole_plants, "habitat.area_ha": 0.3}), "manage")
    for _ in range(scenario.years):
        before = {name: agent.counts.sum(axis=0) for name, agent in simulation.populations.items()}
        simulation.step()
        for name, agent in simulation.populations.items():
            gained = before[name] + agent.births.sum(axis=0)
            assert (agent.counts + agent.deaths + agent.kills).sum(axis=0) == pytest.approx(gained)
            assert agent.counts.min() >= 0
            # No weather makes plants out of nothing.
            assert agent.deaths.min() >= -1e-12 * gained.max()


@given(worlds.species(seasons=()))
def test_a_year_is_the_matrix_at_the_years_crowding(species):
    counts = simulate(paddock(species, dict.fromkeys(species.stage_names, 300))).history.counts
    crowding = sum(stage.size for stage in species.stages) * 300 / 1000
    assert counts[1] == pytest.approx(species.matrices(crowding=crowding).matrix @ counts[0])


@given(worlds.species())
def test_matrices_to_graph_to_matrices(species):
    year = species.matrices()
    built = Species.from_matrices(survival=year.survival, fertility=year.fertility, stages=species.stages, name="copy")
    again = Species.from_graph(built.graph()).matrices()
    assert np.array_equal(again.survival, year.survival) and np.array_equal(again.fertility, year.fertility)


@given(worlds.species(), st.randoms())
def test_growth_rate_is_the_spectral_radius_in_any_order_of_stages(species, random):
    rate = analyse(species).growth_rate
    assert isinstance(rate, float) and rate >= 0
    assert rate == pytest.approx(np.abs(np.linalg.eigvals(species.matrices().matrix)).max(), rel=1e-4, abs=1e-4)
    shuffled = attrs.evolve(species, stages=random.sample(species.stages, len(species.stages)))
    assert analyse(shuffled).growth_rate == pytest.approx(rate)


@given(worlds.species("one"), worlds.species("two"))
def test_a_community_grows_as_its_fastest_species(one, two):
    fastest = max(analyse(one).growth_rate, analyse(two).growth_rate)
    assert analyse(Community([one, two])).growth_rate == pytest.approx(fastest)


@given(worlds.species(), worlds.shares)
def test_elasticities_are_shares_of_one(species, crowding):
    found = analyse(species, crowding=crowding)
    assume(found.elasticity is not None)
    assert found.elasticity.min() >= 0 and found.elasticity.sum() == pytest.approx(1)


@given(worlds.species())
def test_growth_and_net_reproduction_are_on_the_same_side_of_one(species):
    found = analyse(species)
    assume(abs(found.growth_rate - 1) > 1e-9)
    assert (found.growth_rate > 1) == (found.net_reproductive_rate > 1)


@given(worlds.species(rules=["none"]), worlds.shares, worlds.shares)
def test_more_kill_never_raises_the_growth_rate(species, one, other):
    def rate(kill):
        """λ of the matrix that the engine itself applies, read off a column at a time."""
        scenarios = (
            paddock(species, {stage: 1}, controls={"pull": {"kill": {"adult": kill}}}) for stage in species.stage_names
        )
        return analyse(np.transpose([simulate(each, "always").history.counts[1] for each in scenarios])).growth_rate

    assert rate(max(one, other)) <= rate(min(one, other)) * (1 + 1e-12)


@given(worlds.species(seasons=(), rules=["hyperbola", "linear", "ricker"], viable=True))
def test_a_steady_state_stays_put(species):
    try:
        species.steady_crowding()
    except InputError:
        assume(False)
    counts = simulate(paddock(species, "steady-state", years=3)).history.counts
    assert counts[0].sum() > 0 and counts[-1] == pytest.approx(counts[0], rel=1e-8)


@given(worlds.scenarios())
def test_the_order_of_species_changes_nothing(scenario):
    one = simulate(scenario, "manage")
    other = simulate(attrs.evolve(scenario, populations=scenario.populations[::-1]), "manage")
    assert other.npv == pytest.approx(one.npv)
    for species, counts in one.final.items():
        assert other.final[species] == pytest.approx(counts)
