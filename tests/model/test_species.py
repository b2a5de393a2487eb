import pickle

import attrs
import networkx as nx
import numpy as np
import pytest

import ecoweed
from ecoweed import Community, EcoweedWarning, InputError, Species
from tests.helpers import edge, weed


def test_matrices_are_labelled_and_follow_crowding():
    year = weed().matrices(crowding=0.5)
    assert year.to_frame("survival").loc["A", "S"] == pytest.approx(0.05)
    assert year.fertility.tolist() == [[0, 10], [0, 0]]


def test_seasons_multiply_in_order():
    year = ecoweed.load("nassella-tussock").matrices()
    summer, winter = year.seasons["summer"], year.seasons["winter"]
    assert year.matrix == pytest.approx(winter.matrix @ summer.matrix)
    assert year.survival == pytest.approx(winter.survival @ summer.survival)
    assert summer.fertility[0, -1] == pytest.approx(64455 * 0.98 * 0.46 * 0.006)


def test_a_community_is_block_diagonal_and_a_species_without_seasons_advances_last():
    year = Community([weed(), "nassella-tussock"]).matrices()
    assert year.stages[:3] == ("weed S", "weed A", "nassella-tussock SB1")
    assert year.seasons["summer"].matrix[:2, :2].tolist() == [[1, 0], [0, 1]]
    assert year.seasons["winter"].matrix[:2, :2].tolist() == [[0.5, 10], [0.1, 0.6]]
    assert not year.matrix[:2, 2:].any() and not year.matrix[2:, :2].any()


def test_a_species_is_built_from_a_plain_graph():
    graph = nx.DiGraph()
    graph.add_node("plant", kind="adult")
    graph.add_edge("plant", "plant", offspring=3)
    assert Species.from_graph(graph, name="annual").matrices().growth_rate == 3


@pytest.mark.parametrize("name", ["chinee-apple", "nassella-tussock", "parkinsonia"])
def test_the_graph_holds_the_whole_species(name):
    species = ecoweed.load(name)
    again = Species.from_graph(species.graph())
    assert set(again.transitions) == set(species.transitions)
    assert attrs.evolve(again, transitions=species.transitions) == species


def test_objects_are_frozen_right_through(upland):
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        upland.years = 3
    with pytest.raises(TypeError):
        upland.controls["burn"].kill["NS"] = 1
    assert hash(pickle.loads(pickle.dumps(upland))) == hash(upland)


def test_crowded_growth_rate_is_met():
    assert ecoweed.load("parkinsonia").matrices(crowding=1).growth_rate == pytest.approx(0.955, abs=1e-12)
    with pytest.raises(InputError, match=r"crowded_growth_rate: 0.5 is out of reach.*above 0.95"):
        attrs.evolve(ecoweed.load("parkinsonia"), density={"rule": "hyperbola", "crowded_growth_rate": 0.5})


def test_steady_crowding_has_its_closed_form():
    # λ = 1 where (1 − 0.5)(1 − 0.6) = 10 × 0.1(1 − c).
    assert weed().steady_crowding() == pytest.approx(0.8, abs=1e-12)


def test_an_immortal_stage_is_steady_at_exactly_full_capacity():
    assert ecoweed.load("nassella-tussock").steady_crowding() == 1


def test_no_steady_state_says_which_way():
    with pytest.raises(InputError, match="grows at any crowding"):
        weed(density="none").steady_crowding()
    with pytest.raises(InputError, match=r"does not grow even on open ground \(λ = 0.6\)"):
        weed(transitions=[edge("A", "A", rate=0.6)]).steady_crowding()


@pytest.mark.parametrize("rule", ["hyperbola", "ricker"])
def test_a_rising_rate_is_held_past_full_capacity(rule):
    species = weed(
        density=rule, transitions=[edge("A", "A", rate=0.2, crowded=0.8), edge("S", "A", rate=0.4, crowded=0.2)]
    )
    falling = {"hyperbola": 0.4 / (1 + 3), "ricker": 0.4 * 0.5**3}[rule]
    assert species.matrices(crowding=3).matrix[1] == pytest.approx([falling, 0.8])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"density": "hyperbola"}, r"transitions.S.A.crowded: .*linear"),
        ({"density": None}, "needs a density rule"),
        ({"density": "hyperbolla"}, 'Did you mean "hyperbola".*linear, ricker, none'),
        ({"transitions": [edge("S", "S", rate=0.7), edge("S", "A", rate=0.4)]}, 'out of "S" sum to 1.1'),
        ({"transitions": [edge("S", "S", rate=0.7), edge("S", "A", rate=0.1, crowded=0.5)]}, "crowded rates"),
        ({"transitions": [edge("S", "A", rate=70)]}, r"transitions.S.A.rate: .*write 0.7"),
        ({"transitions": [edge("S", "B", rate=0.1)]}, 'unknown stage "B"'),
        ({"transitions": [edge("S", "A", rate=0.1)] * 2}, "given twice"),
        ({"transitions": [edge("S", "A")]}, "either rate"),
        ({"transitions": [edge("A", "S", offspring=np.inf)]}, "not a finite number"),
        ({"transitions": [edge("A", "S", offspring=[2, "viable"])]}, "neither a number"),
        ({"seasons": ["wet"]}, "season: this key is missing"),
        ({"stages": [{"name": "S", "kind": "seed"}] * 2}, "appears twice"),
    ],
)
def test_bad_species_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        weed(**changes)


def test_a_published_matrix_may_have_survival_above_one():
    with pytest.warns(EcoweedWarning, match='out of "A" sum to 1.2'):
        weed(allow_survival_above_one=True, transitions=[edge("A", "A", rate=1.2)])
