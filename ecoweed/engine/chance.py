"""Random numbers. Each use has its own stream, so every strategy meets the same weather."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ecoweed.errors import InputError
from ecoweed.model.life_cycle import Season
from ecoweed.model.scenario import Scenario
from ecoweed.schema import Array

# Replicates that share one stream. It is fixed, so results do not depend on how work is split.
BLOCK = 16_384

# Past this a count is no longer a whole number in floating point, and chance no longer shows.
_COUNTLESS = 1e15


class Stream(IntEnum):
    WEATHER = 0
    PLANTS = 1
    TRAINING = 2
    OWNERS = 3
    UNCERTAINTY = 4


def generator(seed: int, stream: Stream, *place: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *place)))


class Weather:
    """The yearly recruitment multipliers of some replicates."""

    def __init__(self, scenario: Scenario, replicates: range, stream: Stream = Stream.WEATHER) -> None:
        self.rule = scenario.habitat.recruitment
        self.blocks = [
            (generator(scenario.seed, stream, first), min(BLOCK, replicates.stop - first))
            for first in replicates[::BLOCK]
        ]

    def draw(self) -> Array | float:
        if self.rule is None:
            return 1.0
        drawn = np.concatenate([self.rule.draw(random, count) for random, count in self.blocks], dtype=float)
        if not 0 <= drawn.min() <= drawn.max() < np.inf:
            raise InputError("the weather rule drew a negative or non-finite value.", "habitat", "recruitment")
        return drawn


class WholePlants:
    """Turns expected flows a hectare into the luck of whole individuals on an area."""

    def __init__(self, area: float, random: np.random.Generator) -> None:
        self.area = area
        self.random = random

    def rounded(self, counts: Array) -> Array:
        return np.rint(counts * self.area) / self.area

    def binomial(self, counts: Array, chance: Array) -> Array:
        plants = np.rint(counts * self.area)
        few = plants < _COUNTLESS
        drawn = self.random.binomial(np.where(few, plants, 0).astype(np.int64), np.clip(chance, 0, 1))
        return np.where(few, drawn, plants * chance) / self.area

    def poisson(self, expected: Array) -> Array:
        plants = expected * self.area
        few = plants < _COUNTLESS
        return np.where(few, self.random.poisson(np.where(few, plants, 0)), plants) / self.area

    def multinomial(self, edges: Season, counts: Array, values: Array, flows: Array) -> None:
        """Replace the flow along each rate edge with a draw: a binomial from the plants that are not yet placed."""
        left, chance_left = counts.copy(), np.ones_like(counts)
        for edge in np.flatnonzero(~edges.offspring):
            stage = edges.source[edge]
            if (values[edge] > chance_left[stage] + 1e-6).any():
                raise InputError("whole plants cannot be counted where a stage's survival is above 1.", "whole_plants")
            flows[edge] = self.binomial(left[stage], values[edge] / np.maximum(chance_left[stage], 1e-12))
            left[stage] = np.maximum(left[stage] - flows[edge], 0)
            chance_left[stage] -= values[edge]
