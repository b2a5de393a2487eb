"""Valid files, changed at random: the outcome is a result or an InputError, and never anything else."""

import copy
import json
import tomllib
from contextlib import suppress

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import ecoweed
from ecoweed import InputError, Scenario
from tests.files.test_census import UNTIDY
from tests.files.test_matrices import LABELLED, UNLABELLED
from tests.helpers import CONTRACT, ROOT, paddock
from tests.maps.lands import KERNELS, land

pytestmark = pytest.mark.filterwarnings("ignore::ecoweed.EcoweedWarning")

ODD_VALUES = [
    *(0, 1, -1, 2, 70, 0.5, 0.999999, 1e-300, 1e-12, 1e9, 1e14, 1e300, 10**30, float("nan"), float("inf"), True),
    *("", " ", "70%", "adult", "steady-state", "linear", "a.b", "x.toml", "\x00"),
    *([], [0], [[]], [1, 2], [[1, 2], [3]], ["adult"], [{}], {}, {"adult": 1}, {"rule": "none"}, {"a": {"b": 1}}),
]
ODD_TEXT = [
    "",
    ",",
    ";",
    "\t",
    "\n",
    '"',
    " ",
    "-",
    "NA",
    "1e999",
    "1e14",
    "-1",
    "0",
    "1,200",
    "%",
    "[",
    "]",
    "=",
    "é",
    "\x00",
]


def short(scenario):
    return tomllib.loads(scenario.with_values({"years": 3, "replicates": 2, "draws": 2}).to_toml())


MAPS = {"cell_size_m": 100, "properties": [[1, 2], [1, 0]], "region": [[1, 1], [0, 1]], "map_years": [1]}
OWNERS = {"mixed": {"control": "pull", "neighbours_above": 0.1, "compliance": 0.5, "by_property": {"1": {}}}}
DOCUMENTS = [
    *(tomllib.loads((CONTRACT / "species" / f"{name}.toml").read_text()) for name in ("parkinsonia", "chinee-apple")),
    *(short(ecoweed.load(CONTRACT / "upland.toml")), short(ecoweed.load(ROOT / "examples" / "outbreak.toml"))),
    short(ecoweed.load(ROOT / "examples" / "nassella-paddock.toml")),
    short(paddock(constraints={"budget": 9, "min_interval": {"pull": 2}}, strategies={"x": {"optimiser": "schedule"}})),
    short(land([[1, 0.5], [0, 1]], [[1, 0], [0, 2]], KERNELS["mixture"], maps=MAPS, strategies=OWNERS)),
]


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


def changed(document, random):
    document, luck = copy.deepcopy(document), random.random()
    if luck < 0.5:
        # Extreme numbers get past the checks most often, and so try the engine.
        numbers = [(node, key) for node, key in places(document) if type(node[key]) in (int, float) and key != "format"]
        for node, key in random.sample(numbers, random.randint(1, 3)):
            node[key] = random.choice([0, 0, 1e-300, 1e-12, 0.999999, 1, 1e14])
        return document
    node, key = random.choice(list(places(document)))
    if luck < 0.6:
        del node[key]
    else:
        node[key] = random.choice(ODD_VALUES)
    return document


def mangled(text, random):
    for _ in range(random.choice([1, 1, 2])):
        start = random.randrange(len(text) + 1)
        piece = random.choice([*ODD_TEXT, text[random.randrange(len(text) + 1) :][:20]])
        text = text[:start] + piece + text[start + random.choice([0, 1, 1, 3, 30]) :]
    return text


def sound(result):
    assert json.dumps(result.to_dict(), allow_nan=False) and repr(result)


def use(file):
    with suppress(InputError):
        found = ecoweed.load(file)
        sound(ecoweed.analyse(found))
        if isinstance(found, Scenario):
            sound(ecoweed.compare(found))
            sound(ecoweed.spread(found))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mangled")


randoms = st.randoms(use_true_random=True)


@settings(max_examples=400)
@given(randoms)
def test_changed_values(folder, random):
    (file := folder / "changed.toml").write_text(tomli_w.dumps(changed(random.choice(DOCUMENTS), random)), "utf-8")
    use(file)


@settings(max_examples=150)
@given(randoms)
def test_changed_toml_text(folder, random):
    (file := folder / "text.toml").write_text(mangled(tomli_w.dumps(random.choice(DOCUMENTS)), random), "utf-8")
    use(file)


GRID = "ncols 2\nnrows 2\nxllcorner 1000\nyllcorner 1000\ncellsize 100\nNODATA_value -1\n1 0.5\n-1 1\n"
TABLES = {
    "matrix": ([*LABELLED.values(), *UNLABELLED.values()], ecoweed.analyse),
    "import": (
        [*LABELLED.values(), "U\n0,0\n.3,.9\nF\n0,5\n0,0"],
        lambda file: ecoweed.analyse(ecoweed.import_matrix(file)),
    ),
    "census": ([UNTIDY], lambda file: ecoweed.import_census(file, establishment=0.1, resamples=20)),
    "sizes": (
        ["id,year,size,seeds\n1,1,4,0\n1,2,12,5\n2,1,9,0\n3,1,30,8\n3,2,31,9\n4,2,1,0"],
        lambda file: ecoweed.import_census(file, breaks=[10], resamples=20),
    ),
    "grid": ([GRID], lambda file: ecoweed.compare(land(file))),
    "points": (
        ["x,y,count\n50,50,3\n150,150,4\n"],
        lambda file: ecoweed.compare(land([[1, 1], [1, 1]], file, maps={"cell_size_m": 100})),
    ),
    "weather": (
        ["year,rain\n1,300\n2,500.5\n"],
        lambda file: ecoweed.compare(paddock().with_values({"habitat.recruitment": {"rule": "record", "file": file}})),
    ),
    "counts": (
        ["year,A\n0,90\n2,200\n"],
        lambda file: ecoweed.calibrate(paddock(), {"populations.weed.start.A": (1, 900)}, observed=file),
    ),
}


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=80)
@given(randoms)
def test_changed_tables(folder, kind, random):
    texts, read = TABLES[kind]
    # A name of its own, as files of one size and moment are taken to be the same.
    (file := folder / f"{random.random()}.csv").write_text(mangled(random.choice(texts), random), "utf-8")
    with suppress(InputError):
        sound(read(file))
