import os

import pytest
from hypothesis import HealthCheck, settings

import ecoweed
from ecoweed.rules import registry
from tests.helpers import CONTRACT

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"
if "PYTEST_XDIST_WORKER" in os.environ:
    # The workers fill the cores already.
    os.environ.setdefault("ECOWEED_THREADS", "1")


@pytest.fixture(scope="session")
def upland():
    return ecoweed.load(CONTRACT / "upland.toml")


@pytest.fixture(scope="session")
def nassella():
    return ecoweed.load(CONTRACT / "nassella-paddock.toml")


def forget_rules():
    registry._providers.cache_clear()
    registry._installed.cache_clear()


@pytest.fixture
def own_registry():
    """Whatever a test registers or installs is forgotten afterwards."""
    forget_rules()
    yield
    forget_rules()
