"""The same answers give the same reading however they are saved, and other tables give none."""

import re

import exports
import numpy as np
import pandas as pd
import pytest
from layouts import LAYOUTS, World, levels_of
from sklearn import datasets

from rankmedian.io import inspect_file, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

FEATURES = {"age", "height", "children", "ward"}


def renamed(change):
    return lambda table, path, _: table.rename(columns=change).to_csv(path, index=False)


def as_spss(table, path, _):
    pyreadstat = pytest.importorskip("pyreadstat")
    names = [re.sub(r"\W+", "_", name).strip("_") for name in table]
    pyreadstat.write_sav(table.set_axis(names, axis=1), path, column_labels=list(table))


def as_workbook(table, path, _):
    pytest.importorskip("openpyxl")
    with path.open("wb") as stream:
        table.to_excel(stream, index=False, engine="openpyxl")


WAYS = {
    "as it is": lambda table, path, _: table.to_csv(path, index=False),
    "with row names": lambda table, path, _: table.to_csv(path),
    "german": lambda t, path, _: t.to_csv(
        path, index=False, sep=";", decimal=",", encoding="cp1252"
    ),
    "utf-16": lambda t, path, _: t.to_csv(
        path, index=False, sep="\t", decimal=",", encoding="utf-16"
    ),
    "rows shuffled": lambda t, path, seed: t.sample(frac=1, random_state=seed).to_csv(
        path, index=False
    ),
    "columns shuffled": lambda t, path, seed: t.sample(frac=1, axis=1, random_state=seed).to_csv(
        path, index=False
    ),
    "capitals": renamed(str.upper),
    "dots": renamed(lambda name: name.replace("_", ".")),
    "spaces": renamed(lambda name: name.replace("_", " ").title()),
    "camel case": renamed(lambda name: re.sub(r"_(\w)", lambda found: found[1].upper(), name)),
    "parquet": lambda table, path, _: table.to_parquet(path),
    "json": lambda table, path, _: table.to_json(path, orient="records", lines=True),
    "workbook": as_workbook,
    "spss": as_spss,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_reading_does_not_change_with_the_way_a_table_is_saved(tmp_path, layout, way):
    for seed in range(2):
        table, levels = layout(World(seed))
        WAYS[way](table, tmp_path / "table.data", seed)
        data = read_rankings(tmp_path / "table.data")
        assert levels_of(data) == levels
        assert set(map(str.lower, data.X)) >= FEATURES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_found_layout_and_a_named_one_give_the_same_data(tmp_path, layout):
    layout(World(0))[0].to_csv(path := tmp_path / "table.csv", index=False)
    found = read_rankings(path)
    options = {k: v for k, v in found._reading["options"].items() if k not in ("ids", "unranked")}
    named = read_rankings(path, **(options or {"items": found.item_names}))
    assert levels_of(named) == levels_of(found)
    pd.testing.assert_frame_equal(named.X, found.X)
    pd.testing.assert_frame_equal(named.ids, found.ids)
    np.testing.assert_array_equal(named.groups, found.groups)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_names_that_say_nothing_give_the_same_reading_or_a_question(tmp_path, layout):
    table, levels = layout(World(0))
    names = {
        name: name if name in levels[0][0] + ["x"] else f"v{chr(97 + at)}x"
        for at, name in enumerate(table)
    }
    if layout.__name__ in ("rank_columns", "grid"):
        names = {name: name if name not in FEATURES else f"v{name[0]}x" for name in table}
    table.rename(columns=names).to_csv(path := tmp_path / "table.csv", index=False)
    try:
        data = read_rankings(path)
    except ValueError as error:
        assert re.search("which columns hold|no ranking was found", str(error))  # noqa: PT017
    else:
        assert levels_of(data) == levels


@pytest.mark.parametrize("name", exports.EXPORTS)
def test_an_export_reads_the_same_without_its_tools_own_columns(tmp_path, name):
    rows = exports.EXPORTS[name][0](list(exports.people()))
    path = exports.write(tmp_path / "whole.csv", rows)
    whole, columns = read_rankings(path), inspect_file(path).columns
    kept = np.flatnonzero(~columns["reason"].str.contains("bookkeeping|predictions"))
    assert len(kept) < len(columns)
    bare = read_rankings(exports.write(path, [[row[at] for at in kept] for row in rows]))
    assert (bare.item_names, levels_of(bare)) == (whole.item_names, levels_of(whole))
    pd.testing.assert_frame_equal(bare.X, whole.X)


def ordinary_tables():
    import statsmodels.datasets

    for name in ("iris", "wine", "diabetes", "digits", "breast_cancer", "linnerud"):
        yield name, getattr(datasets, f"load_{name}")(as_frame=True).frame
    for name, module in vars(statsmodels.datasets).items():
        # "modechoice" does hold choices among modes of travel.
        if hasattr(module, "load_pandas") and name != "modechoice":
            yield name, module.load_pandas().data


def test_the_tables_of_scikit_learn_and_statsmodels_hold_no_ranking(tmp_path):
    tried = 0
    for name, table in ordinary_tables():
        table.to_csv(path := tmp_path / f"{name}.csv", index=False)
        with pytest.raises(ValueError, match="no ranking was found"):
            read_rankings(path)
        tried += 1
    assert tried > 30


@pytest.mark.parametrize("seed", range(20))
def test_a_survey_of_ratings_and_codes_yields_no_ranking(tmp_path, seed):
    random = np.random.default_rng(seed)
    rows = random.choice([12, 40, 400])
    table = pd.DataFrame(
        {
            f"{stem}{number}": random.integers(low, low + random.integers(2, 8), rows)
            for stem, low in (("Q7_", 1), ("trust", 1), ("x", 0))
            for number in range(1, random.integers(3, 9))
        }
    )
    table.to_csv(path := tmp_path / "ratings.csv", index=False)
    assert inspect_file(path).questions["doubt"].all()
    with pytest.raises(ValueError, match=r"no ranking was found|which columns hold"):
        read_rankings(path)


@pytest.mark.parametrize("seed", range(30))
def test_a_telling_name_above_unrelated_cells_yields_no_ranking(tmp_path, seed):
    random = np.random.default_rng(seed)
    rows = random.choice([30, 100, 600])
    table = pd.DataFrame(
        {
            f"c{chr(97 + at)}x": np.char.add(f"w{at}n", random.integers(0, size, rows).astype(str))
            for at, size in enumerate(random.choice([2, 3, 5, 10, 30, 100], 20))
        }
    )
    table["is_selected"] = (random.random(rows) < random.choice([0.1, 0.3, 0.5])) * 1
    table["rank"] = random.integers(1, random.choice([3, 4, 6]), rows)
    table["points"] = random.integers(0, 6, rows)
    table.to_csv(path := tmp_path / "table.csv", index=False)
    with pytest.raises(ValueError, match=r"no ranking was found|which columns hold"):
        read_rankings(path)
