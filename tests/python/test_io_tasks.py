"""Choices, MaxDiff tasks, races and matches, found and read with no option."""

import json

import numpy as np
import pandas as pd
import pytest
from layouts import (
    ITEMS,
    PEOPLE,
    TASKS,
    World,
    commands_in,
    firsts,
    levels_of,
    long_choices,
    long_flags,
    places_in,
    two_scores,
    wide_choices,
    wide_picks,
)
from numpy.testing import assert_array_equal

import rankmedian
from rankmedian.io import FileWarning, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

TOWN = ["Library", "Pool", "Playground", "Market"]
TREE = "--model tree --set ccp_alpha=0"


def test_a_maxdiff_grid_shows_what_its_display_order_lists(files, cli):
    texts, codes = (files / f"qualtrics_maxdiff_{form}.csv" for form in ("texts", "codes"))
    data = read_rankings(texts)
    orders = pd.read_csv(texts, skiprows=[1]).filter(like="DO-Q").to_numpy().ravel()
    drinks = np.array(["tea", "milk", "juice", "cola", "water", "cocoa"])
    shown = [sorted(drinks[[int(n) - 1 for n in order.split("|")]]) for order in orders]
    assert [sorted(np.array(data.item_names)[row]) for row in data.available] == shown
    assert (data.ties, len(set(data.groups)), firsts(data)["tea"]) == ("unknown", 60, 107)
    offered = commands_in(cli("consensus", codes, status=1).err)
    assert [command.split()[-2:] for command in offered] == [["--best", "1"], ["--best", "2"]]
    assert cli(offered[1]).out == cli("consensus", texts).out


@pytest.mark.parametrize("long", [False, True])
def test_positions_are_read_with_their_design_and_not_without(read, tmp_path, long):
    world = World(0)
    table, levels = wide_picks(world)
    table = table.drop(columns=table.filter(like="_item").columns).assign(version=range(PEOPLE))
    version, task = np.indices((PEOPLE, TASKS)).reshape(2, -1)
    design = pd.DataFrame(
        ITEMS[world.shown.reshape(-1, 4)], columns=[f"Item{n}" for n in (1, 2, 3, 4)]
    )
    design = design.assign(Version=version, Set=task + 1)
    if long:
        design = pd.wide_to_long(design, "Item", ["Version", "Set"], "Position").reset_index()
    design.sample(frac=1, random_state=0).to_csv(tmp_path / "design.csv", index=False)
    with pytest.raises(ValueError, match=r"may be positions.*design="):
        read(table)
    data = read(table, design=tmp_path / "design.csv")
    assert (levels_of(data), list(data.X)) == (levels, list(world.people))
    design[design.Version > 0].to_csv(tmp_path / "design.csv", index=False)
    with pytest.raises(ValueError, match=r"row 2.*design.csv lacks"):
        read(table, design=tmp_path / "design.csv")


@pytest.mark.parametrize("layout", [long_choices, wide_choices])
def test_a_choice_is_one_first_place_among_the_items_on_offer(read, layout):
    data = read(layout(World(0))[0])
    assert (data.unranked, data.ties) == ("last", "unknown")
    assert set(np.nansum(data.Y, axis=1)) == {1}
    assert set(data.available.sum(axis=1)) == {4}


def test_codes_of_choices_go_with_the_flags_that_never_contradict_them(read):
    table, levels = wide_choices(World(0))
    table["choice"] = table["choice"].map({item: at + 1 for at, item in enumerate(ITEMS)})
    data = read(table.assign(car_availability=1).sample(frac=1, axis=1, random_state=0))
    assert [
        [list(ITEMS[np.array(level, int) - 1]) for level in row] for row in levels_of(data)
    ] == levels


def test_a_long_table_may_flag_the_rows_that_were_on_offer(read):
    table, levels = long_choices(World(0))
    absent = (
        table[table.is_chosen == 0].assign(option="sloe").drop_duplicates(["respondent_id", "task"])
    )
    data = read(pd.concat([table.assign(available=1), absent.assign(available=0)]))
    assert levels_of(data) == levels


@pytest.mark.parametrize("layout", [long_choices, long_flags, wide_choices, wide_picks, two_scores])
def test_a_model_reads_the_next_file_of_each_layout(cli, layout):
    layout(World(0))[0].to_csv("first.csv", index=False)
    table, levels = layout(World(1))
    table.iloc[::-1, ::-1].to_csv("next.csv", index=False)
    cli(f"fit first.csv {TREE} -o model.rkm")
    assert levels_of(read_rankings("next.csv", model=rankmedian.load("model.rkm"))) == levels
    rows = PEOPLE if layout is wide_picks else PEOPLE * TASKS
    assert len(cli("predict model.rkm next.csv").out.splitlines()) == 1 + rows
    assert f"{PEOPLE * TASKS} rankings" in cli("evaluate model.rkm next.csv").out


def test_a_person_who_repeats_in_a_long_table_is_the_group(files):
    path = files / "long_repeating_person.csv"
    with pytest.warns(FileWarning, match='"id" repeats'):
        data = read_rankings(path, long="task,item,value", scores=True)
    assert len(set(data.groups)) == pd.read_csv(path)["id"].nunique()


def test_options_for_another_layout_are_refused(read):
    table, _ = two_scores(World(0))
    for options in ({"best": 1}, {"design": "design.csv"}):
        with pytest.raises(ValueError, match="does not apply to duels"):
            read(table, **options)


def test_in_results_those_who_did_not_finish_are_unranked_and_a_flag_is_no_choice(read):
    races = pd.DataFrame(World(0).ranks, columns=ITEMS).melt(
        var_name="driver", value_name="position", ignore_index=False
    )
    races["fastest lap"] = (races.position == 3) * 1
    races["position"] = races.position.astype(str).replace("6", "DNF")
    data = read(races.reset_index(names="race"))
    assert_array_equal(data.Y, np.where(World(0).ranks < 6, World(0).ranks, np.nan))
    with pytest.raises(ValueError, match="no heading says that the flag is a choice"):
        read(races.drop(columns="position").reset_index(names="race"))


def test_boxes_go_from_most_to_least_and_one_may_be_no_answer(read):
    boxes = {
        "Least useful": [[1, 0, 0, 0]],
        "Did not take": [[0, 0, 0, 1]],
        "Most useful": [[0, 2, 1, 0]],
    }
    table = {
        f"Sort these - Ranks - {box} - {item} - Rank": [rank or None] * 5
        for box, (ranks,) in boxes.items()
        for item, rank in zip(TOWN, ranks, strict=True)
    }
    data = read(table)
    assert_array_equal(data.Y[0], [3, 2, 1, np.nan])
    assert (data.item_names, data.unranked) == (TOWN, "unknown")


def test_skipped_tasks_and_a_repeated_choice_do_not_hide_a_long_table(read):
    table, _ = long_choices(World(0))
    table["selectedchoice"] = table.pop("is_chosen") * ((table.task + table.respondent_id) % 4 > 0)
    table["alt"] = table.pop("option")
    chosen = table.alt.where(table.selectedchoice == 1)
    table["choice"] = chosen.groupby([table.respondent_id, table.task]).transform("first")
    counts = chosen.value_counts().reindex(ITEMS, fill_value=0)
    assert firsts(read(table)) == counts.to_dict()


def test_points_by_place_and_long_ballots_are_rankings(read):
    ranks = World(0).ranks
    table = pd.DataFrame(ranks, columns=ITEMS).melt(
        var_name="to", value_name="rank", ignore_index=False
    )
    table = table.reset_index(names="jury")
    assert_array_equal(read(table.assign(points=12 - 2 * table.pop("rank"))).Y, ranks)
    table["rank"] = ranks.T.ravel()
    table.loc[table["rank"] > 4, "to"] = "$UNDERVOTE"
    table.loc[len(table)] = [0, ITEMS[ranks[0].argmin()], 7]
    with pytest.warns(FileWarning, match="1 row.* name an item of their answer again"):
        data = read(table)
    assert_array_equal(places_in(data).reindex(columns=ITEMS), np.where(ranks > 4, np.nan, ranks))


def test_a_negative_code_is_no_choice_and_yes_and_no_are_no_items(read):
    people = World(0).people
    data = read(people.assign(Choice=np.resize([0, 1, 2, -1, 1], PEOPLE)))
    assert firsts(data) == {"0": 6, "1": 12, "2": 6}
    with pytest.raises(ValueError, match="no ranking was found"):
        read(people.assign(choice=np.resize(["Yes", "No"], PEOPLE)))


def test_matches_may_be_the_one_list_of_a_json_document(tmp_path):
    table, levels = two_scores(World(0))
    matches = [
        {"team1": row.home_team, "team2": row.away_team, "score": [row.home_goals, row.away_goals]}
        for row in table.itertuples()
    ]
    (tmp_path / "league.json").write_text(json.dumps({"name": "Fruit", "matches": matches}))
    assert levels_of(read_rankings(tmp_path / "league.json")) == levels


def test_alternatives_that_no_column_names_are_their_positions(cli):
    world = World(0)
    long_choices(world)[0].drop(columns="option").to_csv("tasks.csv", index=False)
    expected = pd.Series(world.best.ravel() + 1).astype(str).value_counts().to_dict()
    with pytest.warns(FileWarning, match="they are the positions"):
        assert firsts(read_rankings("tasks.csv")) == expected
    cli(f"fit tasks.csv --long 'respondent_id,task,(position),is_chosen' {TREE} -o model.rkm")
    assert len(cli("predict model.rkm tasks.csv").out.splitlines()) == 1 + PEOPLE * TASKS


def test_a_response_may_name_one_of_the_items_shown(read):
    world = World(0)
    table = pd.DataFrame(ITEMS[world.shown.reshape(-1, 4)]).rename(
        columns=lambda n: f"option_{n + 1}"
    )
    assert levels_of(
        read(table.assign(response=ITEMS[world.ordered[..., 0].ravel()]))
    ) == world.levels(1)


def test_scores_follow_their_sides_and_draws_are_not_lost(read):
    table, levels = two_scores(World(0))
    home, away = table.home_goals, table.away_goals
    rows = table[["away_team", "away_goals", "home_team", "home_goals"]].to_numpy().tolist()
    assert levels_of(read([["Visitor", "PTS", "Home", "PTS"], *rows])) == levels
    winner = np.select([home > away, home < away], [table.home_team, table.away_team], "-")
    assert levels_of(read(table.assign(winner=winner))) == levels
    flags = {"winner_a": home > away, "winner_b": home < away, "winner_tie": home == away}
    sides = {"model_a": table.home_team, "model_b": table.away_team}
    assert levels_of(read(sides | {name: flag * 1 for name, flag in flags.items()})) == levels


def test_a_kickoff_time_and_a_toss_are_no_results(read):
    table, levels = two_scores(World(0))
    home, away = table.pop("home_goals"), table.pop("away_goals")
    table["winner"] = np.select(
        [home > away, home < away], [table.home_team, table.away_team], "draw"
    )
    table["toss_winner"], table["kickoff"] = (
        table.home_team,
        np.resize(["15:00", "12:30"], len(table)),
    )
    assert levels_of(read(table)) == levels


def test_a_model_of_version_0_2_reads_its_later_grids_and_duels(files, read):
    """That version gave marks columns of their own, and kept outcomes among the options."""

    def saved_with(data, options):
        model = data.fit(rankmedian.LinearRanker()).model_
        return model.with_metadata({"reading": {"options": options | {"_asked": True}}})

    table = pd.read_csv(files / "qualtrics_maxdiff_texts.csv", header=None, dtype=str)
    table[len(table.columns)] = ["Q9", "Your age", *range(len(table) - 2)]
    data = read(rows := table.fillna("").to_numpy().tolist())
    picks = [f"Which? (set {task}) {end}" for task in (1, 2) for end in ("best", "worst")]
    later = read(
        rows, model=saved_with(data, {"best_worst": picks, "shown": ["Which? (set 1) item 1"]})
    )
    assert levels_of(later) == levels_of(data)

    duels = {"p": ["tea", "milk"], "q": ["milk", "tea"], "r": ["H", "A"], "age": [30, 40]}
    options = {"duels": ["p", "q", "r"], "_outcome_form": "home/away"}
    model = saved_with(read(duels, duels="p,q,r"), options)
    assert levels_of(read(duels | {"r": ["A", "A"]}, model=model)) == [
        [["milk"], ["tea"]],
        [["tea"], ["milk"]],
    ]


def test_columns_may_list_only_the_items_that_were_not_picked(read):
    world = World(0)
    ordered = ITEMS[world.ordered.reshape(-1, 4)]
    data = read(pd.DataFrame(ordered, columns=["best", "other1", "other2", "worst"]))
    assert levels_of(data) == wide_picks(world)[1]


def test_a_position_picks_among_columns_of_product_numbers_of_which_a_few_repeat(tmp_path):
    world = World(0)
    shown, best = 100 + world.shown.reshape(-1, 4), world.best.ravel()
    shown[0, 3] = shown[0, 0]
    table = pd.DataFrame(shown, columns=[f"carID{slot}" for slot in (1, 2, 3, 4)])
    table.assign(choice=best + 1).to_csv(path := tmp_path / "cars.csv", index=False)
    data = read_rankings(path)
    picked = np.array(data.item_names, int)[np.nanargmin(data.Y, axis=1)]
    assert_array_equal(picked, shown[np.arange(len(best)), best])
    assert data.available.sum(axis=1).tolist() == [3] + [4] * (len(best) - 1)
