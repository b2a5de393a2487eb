import numpy as np
import pytest

import ecoweed
from tests.helpers import cli_json, refused

NAMES = ["small", "medium", "large"]
U = np.array([[0.3, 0.1, 0], [0.3, 0.5, 0.1], [0, 0.25, 0.8]])
SEEDS, ESTABLISHES = np.array([0, 10, 60]), 0.02
TRUTH = {"rate": U, "offspring": np.outer([ESTABLISHES, 0, 0], SEEDS)}


def simulated(path, seed, plants):
    random = np.random.default_rng(seed)
    stages, tags, lines = random.integers(3, size=plants), np.arange(plants), ["Plant,Year,Stage,Seeds"]
    for year in range(2001, 2005):
        seeds = random.poisson(SEEDS[stages])
        lines += [f"{tag},{year},{NAMES[stage]},{count}" for tag, stage, count in zip(tags, stages, seeds, strict=True)]
        fates = (random.random(len(stages)) > U.cumsum(axis=0)[:, stages]).sum(axis=0)
        new = random.binomial(seeds.sum(), ESTABLISHES)
        stages, tags = np.r_[fates[fates < 3], [0] * new], np.r_[tags[fates < 3], year * 100_000 + np.arange(new)]
    path.write_text("\n".join(lines))
    return path


def test_a_simulated_census_gives_its_species_back(tmp_path):
    found = ecoweed.import_census(simulated(tmp_path / "c.csv", 0, 6000), stages=NAMES, resamples=20).species.matrices()
    assert found.survival == pytest.approx(U, abs=0.02)
    assert found.fertility == pytest.approx(TRUTH["offspring"], rel=0.03)


def test_intervals_cover_about_95_percent(tmp_path):
    covered = []
    for seed in range(60):
        for row in ecoweed.import_census(simulated(tmp_path / "c.csv", seed, 200), resamples=300).rates:
            true = TRUTH[row["kind"]][NAMES.index(row["to"]), NAMES.index(row["from"])]
            covered.append(row["low"] <= true <= row["high"])
    assert len(covered) == 540 and 0.92 <= np.mean(covered) <= 0.98


UNTIDY = """Plots at home
TAG;year;Stage;seeds
a;1;adult;10
a;3;adult;10
b;1;adult;20
b;1;adult;20
b;2;dead;0
c;1;Adult;NA
c;2;dead;0
c;3;adult;30
d;1;adult;0
d;2;adult;20
d;3;dead;0
"""


def test_problems_are_reported_by_row_and_do_not_count_as_deaths(tmp_path):
    (file := tmp_path / "c.csv").write_text(UNTIDY)
    found = cli_json("import", "census", file, "--establishment", 0.1, "--to", tmp_path / "weed.toml")
    skips, twice, returns = found["problems"]
    assert skips.startswith("Rows 3 and 4") and twice.startswith("Rows 5 and 6") and returns.startswith("Rows 9 and 10")
    assert [(row["value"], row["n"]) for row in found["rates"]] == [(3 / 5, 5), (pytest.approx(0.1 * 90 / 6), 6)]
    assert ecoweed.load(tmp_path / "weed.toml").matrices().growth_rate == pytest.approx(2.1)
    assert "--establishment" in refused("import", "census", file)


def test_sizes_are_cut_into_classes(tmp_path):
    (file := tmp_path / "c.csv").write_text(
        "id,year,Width (mm),seeds\n1,1,4,0\n1,2,12,5\n2,1,9,0\n3,1,30,8\n3,2,31,9\n4,2,1,0"
    )
    species = ecoweed.import_census(file, columns={"size": "width"}, breaks=[10]).species
    assert species.stage_names == ("under 10", "10 and over")
    assert species.matrices().matrix == pytest.approx(np.array([[0, 1], [0.5, 1]]))


SMALL = "plant,year,stage,seeds\n1,1,A,10\n1,2,A,10\n2,1,A,10\n2,2,dead,\n3,2,J,0\n3,3,A,10\n1,3,A,10\n4,3,J,0\n"


@pytest.mark.parametrize("text", [SMALL, SMALL + "3,1,NA,NA\n4,1,,\n4,2,NA,NA", SMALL.replace("dead", "")])
def test_a_grid_filled_out_with_gaps_reads_alike(text, tmp_path):
    (file := tmp_path / "c.csv").write_text(text)
    assert ecoweed.import_census(file).species.matrices().matrix == pytest.approx(np.array([[0, 2 / 3], [1, 2 / 3]]))


def test_each_plot_has_its_own_years(tmp_path):
    rows = (
        f"{site},p,1,{year},A,5\n{site},p,1,{year + 1},A,5\n{site},p,2,{year + 1},A,5" for year, site in enumerate("NS")
    )
    (file := tmp_path / "c.csv").write_text("\n".join(["site,plot,tag,year,stage,seeds", *rows]))
    assert [row["value"] for row in ecoweed.import_census(file).rates] == [1, 1]


def test_seeds_that_were_never_counted_are_not_zero(tmp_path):
    (file := tmp_path / "c.csv").write_text(SMALL.replace(",10", ",NA"))
    assert "never counted in A" in refused("import", "census", file)
