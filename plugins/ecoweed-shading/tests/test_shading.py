import pytest
from ecoweed_shading import Shading

import ecoweed
from ecoweed.testing import check_rule


def test_the_contract():
    check_rule("density", Shading(peers=0.5))


def test_only_larger_plants_shade():
    stages = [{"name": "small", "kind": "juvenile", "size": 1}, {"name": "large", "kind": "adult", "size": 10}]
    edges = [{"from": name, "to": name, "rate": 0.9, "crowded": 0.3} for name in ("small", "large")]
    tree = ecoweed.Species(name="tree", density="shading", stages=stages, transitions=edges)
    stand = [{"species": tree, "start": {"small": 4000, "large": 500}}]
    final = ecoweed.simulate(ecoweed.Scenario(years=1, habitat={"name": "wood"}, populations=stand)).final["tree"]
    assert final == pytest.approx({"small": 4000 * 0.9 / (1 + 2 * 0.5), "large": 500 * 0.9})
