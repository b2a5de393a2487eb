from types import SimpleNamespace

import numpy as np
import pytest
from ecoweed_sigmoid import Sigmoid

from ecoweed.testing import check_rule


def test_the_contract():
    check_rule("damage", "sigmoid")


def test_the_curve():
    stand = SimpleNamespace(crowding=np.array([0, 0.1, 0.2, 0.4]))
    assert Sigmoid(half_cover=0.2, max_loss=0.5).loss(stand) == pytest.approx([0, 0.1, 0.25, 0.4])
