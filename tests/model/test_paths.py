import attrs
import pytest

import ecoweed
from ecoweed import InputError
from tests.helpers import CONTRACT, edge, paddock, weed


@pytest.mark.parametrize(
    "path",
    [
        "economy.gross_margin",
        "controls.grub.cost.fixed",
        "controls.grub.efficacy.below.M",
        "controls.grub.cost.per_plant.0.1",
        "populations.nassella-tussock.start.SB1",
        "species.nassella-tussock.parameters.viability",
        "species.nassella-tussock.stages.L.size",
        "species.nassella-tussock.transitions.summer.SB1.Imm.crowded",
        "species.nassella-tussock.transitions.summer.L.SB1.offspring",
    ],
)
def test_a_path_changes_a_copy(nassella, path):
    changed = nassella.with_values({path: 0.125})
    assert changed.value(path) == 0.125
    assert changed != nassella == ecoweed.load(CONTRACT / "nassella-paddock.toml")


def test_names_may_hold_dots_and_spaces():
    scenario = paddock(weed(name="Ü. weed"), controls={"spot spray": {}}, strategies={})
    changed = scenario.with_values({'controls."spot spray".kill.A': 0.3, 'species."Ü. weed".stages.A.size': 2})
    assert changed.controls["spot spray"].kill == {"A": 0.3}
    assert changed.populations[0].species.stages[1].size == 2


def test_a_rate_and_offspring_between_the_same_stages_are_told_apart():
    scenario = paddock(weed(transitions=[edge("A", "A", rate=0.5), edge("A", "A", offspring=2)]))
    year = scenario.with_values({"species.weed.transitions.A.A.offspring": 3}).community.matrices()
    assert (year.survival[1, 1], year.fertility[1, 1]) == (0.5, 3)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("economy.gros_margin", 1, 'Did you mean "gross_margin"'),
        ("economi.gross_margin", 1, 'Did you mean "economy"'),
        ("controls.burn.kill.J5", 0.1, 'controls.burn.kill.J5: unknown chinee-apple stage "J5"'),
        ("controls.burn.kill.J1", 70, "write 0.7"),
        ("controls.brun.cost.fixed", 1, 'Did you mean "burn"'),
        ("species.chinee-apple.transitions.A4.A4.rate", 1.2, "transitions.A4.A4.rate"),
        ("species.chinee-apple.transitions.J1.J2.rate.uplnd", 0.1, 'Did you mean "upland"'),
        ("species.chinee-apple.transitions.J1.J2", 0.1, "Set one of its keys"),
        ("populations.chinee-apple.start.NS", 5, "steady-state"),
        ("habitat.name", "swamp", "upland, riparian"),
        ("years", 1e9, "limit of 10,000"),
        ("a..b", 1, "not a path"),
    ],
)
def test_bad_changes_are_refused(upland, path, value, message):
    with pytest.raises(InputError, match=message):
        upland.with_values({path: value})


@pytest.mark.parametrize(
    "file", ["upland.toml", "mixed-stand.toml", "nassella-paddock.toml", "species/parkinsonia.toml"]
)
def test_toml_round_trip(file, tmp_path):
    original = ecoweed.load(CONTRACT / file)
    original.to_toml(tmp_path / "copy.toml")
    assert ecoweed.load(tmp_path / "copy.toml") == original


def test_awkward_text_survives_toml(tmp_path):
    scenario = paddock(weed(name='"a.b" \\ ü', source="two\nlines"), name="=x")
    scenario.to_toml(tmp_path / "copy.toml")
    assert ecoweed.load(tmp_path / "copy.toml") == scenario


def test_an_unregistered_rule_survives_with_values_but_cannot_be_written():
    @attrs.frozen
    class Flat:
        level: float

        def loss(self, stand):
            return self.level

    scenario = paddock().with_values({"economy.damage": Flat(0.1)}).with_values({"economy.damage.level": 0.3})
    assert ecoweed.simulate(scenario).npv == pytest.approx(70)
    with pytest.raises(InputError, match=r"economy.damage.rule: Flat is Python code"):
        scenario.to_toml()
