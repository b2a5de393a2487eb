import pytest

from ecoweed.rules import registry
from ecoweed.testing import check_rule

# For rules that cannot be made without options.
OPTIONS = {
    "cousens": {"steady_state_loss": 0.4},
    "fades-when-sparse": {"below": {"adult": 5}},
    "standard": {"fixed": 1, "per_percent": 2, "per_plant": [[10, 2], [100, 1]]},
    "discrete": {"values": [0, 3], "weights": [0.7, 0.3]},
    "gaussian": {"sigma_m": 200},
    "exponential": {"mean_m": 30},
    "2dt": {"scale_m": 30},
    "mixture": {"parts": [{"rule": "gaussian", "sigma_m": 5}, {"rule": "exponential", "mean_m": 900, "share": 0.01}]},
    "search": {"hours": 2, "wage": 3},
    "sdp": {"points": 10},
    "lognormal": {"cv": 0.7},
    "record": {"values": [310, 650, 420]},
}


@pytest.mark.parametrize(("hook", "name"), [(hook, name) for hook in registry.METHODS for name in registry.names(hook)])
def test_every_registered_rule_keeps_its_contract(hook, name):
    check_rule(hook, {"rule": name, **OPTIONS.get(name, {})})


class Uncapped:
    def loss(self, stand):
        return stand.crowding


class Pooled:
    def loss(self, stand):
        return stand.crowding.mean() / 10


@pytest.mark.parametrize(("rule", "fault"), [(Uncapped(), "share from 0 to 1"), (Pooled(), "that unit alone")])
def test_the_contract_catches_a_faulty_rule(rule, fault):
    with pytest.raises(AssertionError, match=fault):
        check_rule("damage", rule)
