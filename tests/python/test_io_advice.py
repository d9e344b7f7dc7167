"""What the readers say: doubt, notes, and whole commands that run."""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from layouts import (
    ITEMS,
    PEOPLE,
    World,
    commands_in,
    long_choices,
    long_ranks,
)

import rankmedian
from rankmedian.io import read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

TREE = "--model tree --set ccp_alpha=0"


def test_one_message_gives_the_whole_command(cli, files):
    (command,) = commands_in(cli("consensus --json", files / "no_opinion.csv", status=1).err)
    assert json.loads(cli(command).out)["order"][0] == "alder"
    Path("bad.csv").write_text(
        "day,a,b,c\n" + "01/02/2024,1,2,3\n03/04/2024,2,3,1\n" * 5 + ",x,1,2\n"
    )
    (command,) = commands_in(cli(f"fit bad.csv {TREE} -o model.rkm", status=1).err)
    cli(command)
    assert rankmedian.load("model.rkm").feature_names == ["day"]
    assert commands_in(cli("inspect bad.csv").out)[0].count("--") == 2


def test_each_command_that_inspect_gives_for_a_file_runs(cli, files):
    pytest.importorskip("pyreadstat")
    commands = [
        c for path in sorted(files.iterdir()) for c in commands_in(cli("inspect", path).out)
    ]
    assert len(commands) > 50
    for command in dict.fromkeys(commands):
        words = shlex.split(command)
        cli(f"{command} {TREE}" if words[0] == "fit" else f"{command} --method borda")


def test_inspect_gives_its_answer_first_with_reasons_and_gathers_notes(cli):
    world = World(0)
    table = world.beside(dict(zip(ITEMS, world.ranks.T, strict=True)))
    for number in range(40):
        table[f"shop {number}"] = np.resize(["north", "North", "North", "Quay"], PEOPLE)
    table.to_csv("table.csv", index=False)
    printed = cli("inspect table.csv")
    assert not printed.err
    assert "100% of the rows use each rank once" in "".join(printed.out.splitlines()[:6])
    assert (printed.out.count("note:"), "in 39 more" in printed.out) == (1, True)


def test_doubt_reaches_the_findings_of_a_report(files):
    from rankmedian import report

    path = files / "weight_column.csv"
    assert [line for line in report.from_file(path).findings if "weight='weight'" in line]
    assert not [
        line for line in report.from_file(path, weight="weight").findings if "weight=" in line
    ]


def test_each_reading_has_its_own_notes_on_threads(files):
    names = ["weight_column.csv", "item_named_na.csv"] * 8
    with ThreadPoolExecutor(4) as pool:
        readings = list(pool.map(lambda name: read_rankings(files / name), names))
    for name, data in zip(names, readings, strict=True):
        assert len(data.notes) == 2
        assert all(name in note for note in data.notes)


def test_places_with_a_gap_are_in_doubt(read):
    world = World(0)
    second, third = ITEMS[world.ranks.argsort()].T[1:3]
    with pytest.raises(ValueError, match="a place has no column"):
        read(world.beside({"second choice": second, "third choice": third}))


def test_what_only_the_cells_suggest_is_offered_and_not_read(read):
    world = World(0)
    named = ITEMS[world.ranks.argsort()].T[:3]
    with pytest.raises(ValueError, match=r"no heading says that they are in order.*question='q3'"):
        read(world.beside({f"q3_{at + 1}": cells for at, cells in enumerate(named)}))
    with pytest.raises(ValueError, match=r"no heading says that it is a rank.*'technical'"):
        read(long_ranks(world)[0].rename(columns={"position": "technical"}))
    table, _ = long_choices(world)
    table = pd.get_dummies(
        table.drop(columns="price"), columns=["option"], prefix="item", dtype=int
    )
    with pytest.raises(ValueError, match="columns of 0 and 1 name the items"):
        read(table)
