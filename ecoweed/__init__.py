"""Decide how to manage invasive weeds. The names in `__all__` are the public API."""

from ecoweed.analysis.analyse import analyse
from ecoweed.analysis.comparison import compare
from ecoweed.analysis.neglect import neglect
from ecoweed.analysis.spread import spread
from ecoweed.engine.simulation import Simulation, simulate
from ecoweed.errors import EcoweedWarning, InputError
from ecoweed.files.loading import load
from ecoweed.model.community import Community
from ecoweed.model.landscape import Landscape
from ecoweed.model.management import Constraints, Control, Strategy
from ecoweed.model.scenario import Scenario
from ecoweed.model.setting import Economy, Habitat, Population
from ecoweed.model.species import Species
from ecoweed.model.stages import LifeStage, Transition
from ecoweed.optimisers.optimise import optimise
from ecoweed.optimisers.threshold import threshold
from ecoweed.rules.hooks import Effect
from ecoweed.rules.registry import register
from ecoweed.rules.stand import Stand
from ecoweed.version import __version__

__all__ = [
    "Community",
    "Constraints",
    "Control",
    "Economy",
    "EcoweedWarning",
    "Effect",
    "Habitat",
    "InputError",
    "Landscape",
    "LifeStage",
    "Population",
    "Scenario",
    "Simulation",
    "Species",
    "Stand",
    "Strategy",
    "Transition",
    "__version__",
    "analyse",
    "compare",
    "load",
    "neglect",
    "optimise",
    "register",
    "simulate",
    "spread",
    "threshold",
]
