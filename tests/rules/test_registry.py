import dataclasses

import pytest

import ecoweed
from ecoweed import InputError
from tests.helpers import cli, paddock

PLUGIN = """
import attrs

@attrs.frozen
class Flat:
    level: float = 0.25

    def loss(self, stand):
        return self.level
"""


@pytest.fixture
def install(tmp_path, monkeypatch, own_registry):
    monkeypatch.syspath_prepend(tmp_path)

    def install(package, rule_name, source=PLUGIN):
        (tmp_path / f"{package}.py").write_text(source)
        (about := tmp_path / f"{package}-1.0.dist-info").mkdir()
        (about / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
        (about / "entry_points.txt").write_text(f"[ecoweed.damage]\n{rule_name} = {package}:Flat\n")

    return install


def with_damage(damage):
    return paddock().with_values({"economy.damage": damage})


def test_an_installed_rule_works_by_name_and_is_written_back(install):
    install("flat_plugin", "flat")
    scenario = with_damage({"rule": "flat", "level": 0.4})
    assert ecoweed.simulate(scenario).pv_damage == pytest.approx(40)
    assert 'damage = { rule = "flat", level = 0.4 }' in scenario.to_toml()
    with pytest.raises(InputError, match=r"economy.damage.level: .* is not a number"):
        with_damage({"rule": "flat", "level": "high"})


def test_a_broken_plugin_is_named_and_harms_nothing_else(install):
    install("broken_plugin", "flat", "raise RuntimeError('no licence')")
    assert ecoweed.simulate(with_damage("cover")).pv_damage == pytest.approx(15)
    with pytest.raises(InputError, match=r"broken_plugin.*no licence"):
        with_damage("flat")
    assert "no licence" in cli("list").stdout


def test_two_plugins_cannot_share_a_name_nor_one_displace_a_built_in(install):
    for package, name in [("one_plugin", "flat"), ("two_plugin", "flat"), ("usurper", "cover")]:
        install(package, name)
    with pytest.raises(InputError, match="Uninstall all but one"):
        with_damage("flat")
    assert ecoweed.simulate(with_damage("cover")).pv_damage == pytest.approx(15)
    assert "Refused: usurper" in cli("list").stdout


def test_a_rule_registered_in_python(own_registry):
    @dataclasses.dataclass(frozen=True)
    class Mow:
        cut: float

        def effect(self, stand, chosen, memory):
            return ecoweed.Effect(seed_cut=self.cut * chosen)

    ecoweed.register("controls", "mow", Mow)
    scenario = paddock(controls={"pull": {"rule": "mow", "cut": 0.5, "cost": {"fixed": 2}}})
    assert ecoweed.simulate(scenario, "always").final["weed"]["S"] == pytest.approx(1000)
    assert ecoweed.simulate(scenario.with_values({"controls.pull.cut": 1}), "always").final["weed"]["S"] == 500
    with pytest.raises(InputError, match="already"):
        ecoweed.register("controls", "mow", Mow)


def test_a_file_cannot_name_code():
    with pytest.raises(InputError, match=r"unknown damage rule.*cover, cousens"):
        with_damage("os:system")


def test_plugins_work_once_the_metadata_backport_is_loaded(install):
    pytest.importorskip("importlib_metadata")
    install("late_plugin", "flat")
    assert ecoweed.simulate(with_damage({"rule": "flat", "level": 0.4})).pv_damage == pytest.approx(40)
