"""Files whose first reading is tempting and wrong, and public files against their known truth."""

import json
import re
import shlex
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import exports
import numpy as np
import pandas as pd
import pytest
from layouts import (
    ITEMS,
    PEOPLE,
    TASKS,
    World,
    levels_of,
    long_choices,
    long_flags,
    long_ranks,
    two_scores,
    wide_choices,
    wide_picks,
)
from numpy.testing import assert_allclose, assert_array_equal

import rankmedian
from rankmedian.io import FileWarning, inspect_file, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

TOWN = ["Library", "Pool", "Playground", "Market"]
FIRST_ROWS = [[2, 1, 4, 3], [1, 3, 2, 4]]
TREE = "--model tree --set ccp_alpha=0"


@pytest.fixture
def files(shared):
    return shared / "faults" / "files"


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        if isinstance(table, list):
            exports.write(tmp_path / "table.csv", table)
        else:
            pd.DataFrame(table).to_csv(tmp_path / "table.csv", index=False)
        return read_rankings(tmp_path / "table.csv", **options)

    return read


def places_in(data):
    """Each item's place in each answer, with tied items at the mean of their places."""
    ranks = pd.DataFrame(data.Y if isinstance(data.Y, np.ndarray) else data.Y.toarray())
    ranks = ranks.where(ranks > 0).set_axis(data.item_names, axis=1)
    if data.unranked == "last" and data.ties == "unknown":
        ranks = ranks.fillna(np.inf).where(
            np.ones(ranks.shape, bool) if data.available is None else data.available
        )
    return ranks.rank(axis=1)


def firsts(data):
    weights = 1 if data.sample_weight is None else data.sample_weight
    return (places_in(data) == 1).mul(weights, axis=0).sum().to_dict()


def commands_in(text):
    return re.findall(r"rankmedian ((?:fit|consensus) (?!--help).*)", text)


def test_public_files_match_their_truth_by_what_inspect_gives(shared):
    pytest.importorskip("pyreadstat")
    pytest.importorskip("python_calamine")
    folder = shared / "data" / "exports"
    for truth in json.loads((folder / "truth.json").read_text("utf-8")):
        path = folder / truth["file"]
        if not truth["answers"] or "votekit" in path.name:
            with pytest.raises(
                ValueError, match="no ranking was found" if not truth["answers"] else "row 4"
            ):
                read_rankings(path)
            continue
        data = read_rankings(path, **(inspect_file(path).options if "scores" in path.name else {}))
        places = places_in(data)
        weights = np.ones(len(places)) if data.sample_weight is None else data.sample_weight
        assert weights[places.notna().any(axis=1)].sum() == truth["answers"], path.name
        means = places.mul(weights, axis=0).sum() / places.notna().mul(weights, axis=0).sum()
        expected = pd.Series(truth["mean_place"])
        assert_allclose(means[expected.index], expected, atol=6e-4, err_msg=path.name)


@pytest.mark.parametrize(
    ("name", "items"),
    [
        ("spss_high_code_first.sav", TOWN),
        ("list_item_with_comma.csv", ["Library", "Pool, heated", *TOWN[2:]]),
        ("list_item_with_sign.csv", ["Library", "Pool (>25 m)", *TOWN[2:]]),
        ("kobo_spaces.csv", [item.lower() for item in TOWN]),
        ("google_item_named_feedback.csv", ["Feedback", "Pay", "Hours", "Team"]),
    ],
)
def test_the_town_survey_keeps_its_items_and_their_order(files, name, items):
    if name.endswith(".sav"):
        pytest.importorskip("pyreadstat")
    data = read_rankings(files / name)
    assert sorted(data.item_names) == sorted(items)
    assert_array_equal(places_in(data)[items][:2], FIRST_ROWS)


@pytest.mark.parametrize(
    ("name", "answers", "expected", "features"),
    [
        ("item_named_na.csv", 5, {"NA": 4, "EU": 1, "APAC": 0}, []),
        ("items_like_numbers.csv", 5, {"3.10": 3, "3.1": 1, "3.9": 1, "3.8": 0}, []),
        ("pick_group_rank.csv", 12, {"Chess": 8, "Pottery": 2, "Rowing": 1, "Drama": 1}, ["year"]),
        ("choice_long.csv", 4, {"tram": 3, "bus": 1, "ferry": 0}, ["age"]),
        ("maxdiff_long.csv", 4, {"plum": 3, "pear": 1, "fig": 0, "lime": 0}, []),
        ("two_scores_few_teams.csv", 10, {"Foxes": 5, "Hares": 3, "Owls": 0}, ["date"]),
        ("ballots.blt", 4, {"Alder": 6, "Birch": 3, "Cedar": 2}, []),
    ],
)
def test_a_file_gives_its_first_choices_with_no_option(files, name, answers, expected, features):
    data = read_rankings(files / name)
    assert (data.Y.shape[0], firsts(data), list(data.X)) == (answers, expected, features)


def test_columns_that_only_look_like_a_ranking_give_way_to_the_real_one(files):
    data = read_rankings(files / "languages_l1_l2.csv")
    assert (data.item_names, list(data.X)) == (
        ["Pool", "Library", "Market", "Park"],
        ["age", "L1", "L2"],
    )
    places = places_in(read_rankings(files / "tick_with_comma.csv"))
    assert_allclose(places.mean(), [1.54, 2.21, 2.92, 3.33], atol=0.005)


def test_questions_and_codes_need_no_tool(files):
    data = read_rankings(files / "lime_resaved.csv", question="why2")
    assert (len(data.Y), firsts(data)["Pay"]) == (12, 9)
    assert data.X["sat1[SQ001]. How content are you? []"][0] == 10
    assert read_rankings(files / "hyphen_codes.csv").item_names == ["K-2_1", "K-2_2", "K-2_3"]
    assert read_rankings(files / "duels_l2_in_name.csv").Y.shape == (12, 3)
    assert list(read_rankings(files / "trial_device.csv").X) == ["registration_gender"]


@pytest.mark.parametrize(
    "labels",
    [
        {1: "Least important", 4: "Most important"},
        {1: "Least important"},
        {1: "4th", 2: "3rd", 3: "2nd", 4: "1st", -9: "Refused"},
    ],
)
def test_the_labels_of_ranks_count_for_more_than_their_codes(tmp_path, labels):
    pyreadstat = pytest.importorskip("pyreadstat")
    ranks = World(0).ranks[:, :4].argsort().argsort() + 1
    table = pd.DataFrame(5 - ranks, columns=TOWN)
    path = tmp_path / "survey.sav"
    pyreadstat.write_sav(table, path, variable_value_labels=dict.fromkeys(TOWN, labels))
    assert_array_equal(read_rankings(path, TOWN).Y, ranks)
    assert_array_equal(read_rankings(path).Y, ranks)


def test_a_code_for_no_answer_is_no_item_and_a_restated_answer_gets_a_note(files):
    pytest.importorskip("pyreadstat")
    with pytest.warns(FileWarning, match='"Y1" all but restates the answer'):
        data = read_rankings(files / "first_second_goal.dta")
    assert (len(data.item_names), (~np.isnan(data.Y)).any(axis=1).sum()) == (3, 13)


def test_only_features_that_follow_from_the_answer_get_that_note(read):
    world = World(1)
    table = world.beside(dict(zip(ITEMS, world.ranks.T, strict=True)))
    assert not [note for note in read(table).notes if "restate" in note]
    table["favourite"] = ITEMS[world.ranks.argmin(axis=1)]
    assert [note for note in read(table).notes if '"favourite" all but restates' in note]
    table, _ = two_scores(world)
    table["result"] = np.sign(table.home_goals - table.away_goals).map({1: "H", 0: "D", -1: "A"})
    assert [note for note in read(table).notes if '"home_goals", "away_goals" all but' in note]


@pytest.mark.parametrize(
    ("export", "item"),
    [
        (exports.qualtrics, "Topics"),
        (exports.surveymonkey, "Other"),
        (exports.surveymonkey, "Comments"),
    ],
)
def test_a_tools_rule_takes_no_column_that_completes_a_ranking(read, export, item):
    answers = list(exports.people())
    rows = export(answers)
    rows[1] = [cell.replace("Market", item) for cell in rows[1]]
    data = read(rows)
    assert data.item_names == [*exports.ITEMS[:3], item]
    assert_array_equal(data.Y, exports.ranks_of(answers))


def test_what_tools_add_is_left_out_in_any_spelling(read):
    rows = exports.qualtrics(list(exports.people()))
    whole = read(rows)
    rows[0] = [code.lower() if code[1] != "_" else code for code in rows[0]]
    rows[1] = [text.replace("first - ", "first \u2013 ") for text in rows[1]]
    data = read(rows)
    assert (data.item_names, data.X.shape) == (whole.item_names, whole.X.shape)
    world = World(0)
    own = ["_home_latitude", "_home_precision", "ageTime"]
    table = world.beside(
        {f"Q[{item}]": ranks for item, ranks in zip(ITEMS, world.ranks.T, strict=True)}
    )
    assert list(read(table.assign(**dict.fromkeys(own, table.height))).X) == list(world.people)


def test_previews_in_codes_get_a_note_and_an_unticked_box_may_be_0(read):
    answers = list(exports.people())
    rows = exports.qualtrics(answers)
    for at, row in enumerate(rows[3:]):
        row[1] = int(at == 1)
    assert [note for note in read(rows).notes if "skip_rows=[5]" in note]
    rows = exports.surveymonkey(answers)
    whole = read(rows)
    for row in rows[2:]:
        row[8:12] = [cell or 0 for cell in row[8:12]]
    pd.testing.assert_frame_equal(read(rows).X, whole.X)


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


def test_predictions_for_named_columns_hold_only_the_identifiers_that_are_named(cli):
    exports.write("export.csv", exports.qualtrics(list(exports.people())))
    cli(f"fit export.csv --items 'Q3_?' {TREE} -o model.rkm")
    assert cli("predict model.rkm export.csv").out.startswith("Q3_1,")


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


def test_options_for_another_layout_are_refused(read):
    table, _ = two_scores(World(0))
    for options in ({"best": 1}, {"design": "design.csv"}):
        with pytest.raises(ValueError, match="does not apply to duels"):
            read(table, **options)


@pytest.mark.parametrize("as_lists", [False, True])
def test_short_lists_of_many_items_take_little_memory(read, as_lists):
    first = np.arange(30_000) % 1000
    names = np.char.add(
        "i", np.array([first, (first + 1 + np.arange(30_000) % 7) % 1000]).astype(str)
    )
    table = (
        {"ranking": map(">".join, names.T)} if as_lists else {"first": names[0], "second": names[1]}
    )
    read(two_scores(World(0))[0])  # Whatever is imported late.
    tracemalloc.start()
    try:
        data = read({name: list(cells) for name, cells in table.items()})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (data.Y.shape, data.Y.nnz, data.Y[0, 0], data.Y[0, 1]) == ((30_000, 1000), 60_000, 1, 2)
    assert peak < 30_000 * 1000 * 4  # Half of what the ranks would take as an array.


def test_places_with_a_gap_are_in_doubt(read):
    world = World(0)
    second, third = ITEMS[world.ranks.argsort()].T[1:3]
    with pytest.raises(ValueError, match="a place has no column"):
        read(world.beside({"second choice": second, "third choice": third}))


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


def test_ranks_of_some_of_the_items_may_have_gaps(read):
    world = World(0)
    data = read(world.beside({f"Tools_{at + 1}": world.ranks[:, at] for at in range(4)}))
    assert_array_equal(data.Y, world.ranks[:, :4])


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


def test_a_high_code_without_a_label_is_no_item(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    table = pd.DataFrame(World(0).ranks.argsort()[:, :2] + 1, columns=["first", "second"])
    table.iloc[0, 1] = 99
    labels = {name: dict(enumerate(ITEMS.tolist(), 1)) for name in table}
    pyreadstat.write_sav(table, tmp_path / "poll.sav", variable_value_labels=labels)
    assert set(read_rankings(tmp_path / "poll.sav").item_names) <= set(ITEMS)
