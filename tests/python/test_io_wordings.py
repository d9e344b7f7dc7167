"""One ranking, in the many wordings and languages that forms and election offices give it."""

import json

import exports
import numpy as np
import pandas as pd
import pytest
from exports import ITEMS, RANK, people, ranks_of, write
from numpy.testing import assert_array_equal

import rankmedian
from rankmedian.io import FileWarning, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

PEOPLE = list(people())[:-1]
RANKS = ranks_of(PEOPLE)
FORM = {"Timestamp": [p.time for p in PEOPLE], "Age": [p.age for p in PEOPLE]}


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        rows = table
        if isinstance(table, dict):
            rows = [list(table), *zip(*table.values(), strict=True)]
        return read_rankings(write(tmp_path / "export.csv", rows), **options)

    return read


def by_item(data, items=ITEMS):
    assert sorted(data.item_names) == sorted(items)
    return pd.DataFrame(data.Y, columns=data.item_names)[items]


def grid(question, labels=(1, 2, 3, 4)):
    return {
        f"{question} [{item}]": [labels[p.ranks[at] - 1] for p in PEOPLE]
        for at, item in enumerate(ITEMS)
    }


def places(headings):
    return {heading: [p.order[at] for p in PEOPLE] for at, heading in enumerate(headings)}


@pytest.mark.parametrize(
    "headings",
    [
        ["Erstwunsch", "Zweitwunsch", "Drittwunsch", "Viertwunsch"],
        ["Premier choix", "Deuxième choix", "Troisième choix", "Quatrième choix"],
        ["Prima scelta", "Seconda scelta", "Terza scelta", "Quarta scelta"],
        [f"希望 [第{place}希望]" for place in range(1, 5)],
        ["Your first choice?", "And a second choice?", "Third choice, if any", "4th choice:"],
        ["Most played?", "2nd most played?", "3rd most played?", "4th most played?"],
        [f"핵심 가치: {place}순위" for place in range(1, 5)],
        ["Topic: 1st choice", "Topic: 2nd choice", "Your 3rd choice, if any", "A 4th choice?"],
        ["Your top pick", "2nd pick", "3rd pick", "4th pick"],
        ["Q [1 (most wanted)]", "Q [2]", "Q [3]", "Q [4 (least wanted)]"],
        ["Q [4 (most wanted)]", "Q [3]", "Q [2]", "Q [1 (least wanted)]"],
    ],
)
def test_places_are_known_by_their_headings(read, headings):
    data = read(FORM | places(headings))
    assert_array_equal(by_item(data), RANKS)
    assert list(data.X) == ["Age"]


@pytest.mark.parametrize(
    "labels",
    [
        ["Column 1", "Column 2", "Column 3", "Column 4"],
        ["Primera opción", "Segunda opción", "Tercera opción", "Cuarta opción"],
    ],
)
def test_ranks_are_known_by_their_labels(read, labels):
    assert_array_equal(by_item(read(FORM | grid("Q", labels))), RANKS)


def test_of_several_ticked_ranks_the_lowest_counts(read):
    ranks = grid("Q", ["1st", "2nd", "3rd", "4th"])
    ranks["Q [Library]"][0] += ", 4th"
    ranks["Q [Library]"][1] = "4th;" + ranks["Q [Library]"][1]
    with pytest.warns(FileWarning, match="2 cell.* tick several ranks, the first at row 2"):
        assert_array_equal(by_item(read(FORM | ranks)), RANKS)


@pytest.mark.parametrize(
    "spell",
    [json.dumps, lambda order: "\n".join(f"{at}: {item}" for at, item in enumerate(order, 1))],
)
def test_an_order_may_be_a_json_list_or_numbered_lines(read, spell):
    assert_array_equal(by_item(read(FORM | {"Q": [spell(p.order) for p in PEOPLE]})), RANKS)


@pytest.mark.parametrize(
    ("wording", "reversed_"),
    [
        ("Rank from 1 (least wanted) to 4 (most wanted)", True),
        ("Rank these, with 4 being the best", True),
        ("Rank these: 1 = most wanted, 4 = least wanted", False),
        ("Rank the 4 most wanted", False),
    ],
)
def test_a_question_that_counts_upwards_gets_a_note(read, wording, reversed_):
    with pytest.warns(FileWarning) as notes:
        read(FORM | grid(wording))
    assert any("scores=" in str(note.message) for note in notes) == reversed_


def test_unknown_words_under_a_named_question_get_a_note(read):
    with pytest.warns(FileWarning, match="as asked, but .* the cells may be ranks"):
        read(FORM | grid("Medals", ["Gold", "Silver", "Bronze", "Tin"]), question="Medals")


@pytest.mark.parametrize(
    "own",
    [
        "#,Response Type,Start Date (UTC),Submit Date (UTC),Network ID",
        "Response ID,Time Started,Date Submitted,IP Address,User Agent,Latitude",
        "_id,deviceid,_submission_time,_submitted_by,__version__,_index",
        "ID risposta,Data invio,Ultima pagina,Lingua iniziale,Seme",
        "Antwort ID,Datum Abgeschickt,Letzte Seite,Zufallsstartwert",
    ],
)
def test_the_own_columns_of_more_tools_are_left_out(read, own):
    cells = [100 + p.number % 5 for p in PEOPLE]
    ranks = {f"{item}:{RANK}": RANKS[:, at] for at, item in enumerate(ITEMS)}
    data = read(dict.fromkeys(own.split(","), cells) | {"Age": FORM["Age"]} | ranks)
    assert (list(data.ids), list(data.X)) == (own.split(",")[:1], ["Age"])
    assert_array_equal(by_item(data), RANKS)


def test_a_question_or_item_named_like_a_tools_column_is_kept(read):
    rows = exports.qualtrics(PEOPLE)
    age, ward = rows[0].index("Q1"), rows[0].index("Q2")
    rows[0][age], rows[0][ward] = "Q_Age", "finished"
    rows[2][ward] = '{"ImportId":"QID2"}'
    rows[1] = [text.replace("Market", "Text") for text in rows[1]]
    data = read(rows)
    assert_array_equal(by_item(data, [*ITEMS[:3], "Text"]), RANKS)
    assert list(data.X)[:2] == ["Q_Age", "finished"]


def test_typeset_dashes_and_apostrophes_are_the_plain_ones(read, cli):
    form = FORM | {"Ward": ["St John's" if p.age < 50 else "Quay" for p in PEOPLE]}
    form |= {"Q": [";".join(p.order) for p in PEOPLE]}
    form["Q"][0] = form["Q"][0].replace("-", "\u2013")
    form["Ward"][form["Ward"].index("St John's")] = "St John\u2019s"
    data = read(form)
    assert_array_equal(by_item(data), RANKS)
    assert list(data.X["Ward"].cat.categories) == ["Quay", "St John's"]
    cli("fit export.csv --model knn -o model.rkm")
    assert "not seen" not in cli("predict model.rkm export.csv").err


def ballots(headings, spell=lambda place, item: item):
    return [
        ["Cast Vote Record", "Precinct", *headings],
        *([p.number, p.ward, *map(spell, range(4), p.order)] for p in PEOPLE),
    ]


def test_a_race_may_have_a_heading_only_above_its_first_place(read):
    data = read(ballots(["Mayor", "", "", ""]), question="Mayor")
    assert_array_equal(by_item(data), RANKS)


def test_candidates_may_be_numbers_or_have_one_in_some_columns(read):
    headings = [f"Mayor Choice {place} of 4 (02430{place})" for place in range(1, 5)]
    numbers = {item: str(5930 + at) for at, item in enumerate(ITEMS)}
    data = read(ballots(headings, lambda _, item: numbers[item]))
    assert_array_equal(by_item(data, list(numbers.values())), RANKS)
    data = read(ballots(headings, lambda at, item: item if at else f"{item} ({numbers[item]})"))
    assert_array_equal(by_item(data), RANKS)
    twins = dict(zip(ITEMS, ["Dune", "Dune (1984)", "Dune (2021)", "Alien"], strict=True))
    data = read(ballots(headings, lambda _, item: twins[item]))
    assert_array_equal(by_item(data, list(twins.values())), RANKS)


def marked_sets(best, worst):
    columns = {}
    for number, shown in enumerate([[0, 1, 2], [1, 2, 3]], 1):
        ranks = RANKS[:, shown]
        for at, item in enumerate(shown):
            cells = np.where(ranks.argmin(axis=1) == at, best, "")
            heading = f"Set {number}: most and least wanted? [{ITEMS[item]}]"
            columns[heading] = np.where(ranks.argmax(axis=1) == at, worst, cells)
    return FORM | columns


def test_grids_in_which_a_best_and_a_worst_are_marked_are_the_tasks_of_one_question(read, cli):
    data = read(marked_sets("Most wanted", "Least wanted"))
    expected = np.repeat(RANKS, 2, axis=0)
    expected[::2, 3] = expected[1::2, 0] = np.nan
    assert_array_equal(by_item(data), pd.DataFrame(expected).rank(axis=1))
    assert (list(data.X), len(set(data.groups))) == (["Age"], len(PEOPLE))
    cli("fit export.csv --model tree --set ccp_alpha=0 -o model.rkm")
    assert len(cli("predict model.rkm export.csv").out.splitlines()) == 1 + len(PEOPLE)
    assert "78 rankings" in cli("evaluate model.rkm export.csv").out
    with pytest.raises(ValueError, match=r"(?s)best='1'.*best='2'"):
        read(marked_sets("1", "2"), question="Set 1")
    assert_array_equal(read(marked_sets("1", "2"), best=1).Y, data.Y)


def test_grids_that_share_one_text_are_told_apart_by_their_marks(read):
    sets = marked_sets("Most wanted", "Least wanted")
    header = [name.removeprefix("Set 1: ").removeprefix("Set 2: ") for name in sets]
    # The second task starts with an item that the first one lacks.
    order = [0, 1, 2, 3, 4, 7, 5, 6]
    rows = [[row[at] for at in order] for row in [header, *zip(*sets.values(), strict=True)]]
    assert_array_equal(read(rows).Y, read(sets).Y)


@pytest.mark.parametrize("options", [{}, {"best_worst": ["best", "worst"]}])
def test_a_pick_may_have_a_word_before_its_letter(read, options):
    rows = [["Amber", "Birch", "Dune", "Option C", "Option A"]] * 3
    rows += [["Dune", "Amber", "Birch", "Option B", "Option C"]] * 3
    data = read([["variety_a", "variety_b", "variety_c", "best", "worst"], *rows], **options)
    assert_array_equal(by_item(data, ["Amber", "Birch", "Dune"])[2:4], [[3, 2, 1], [1, 3, 2]])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("What's your name?", lambda n: f"Ann{n % 12}"),
        ("Angaben [Vorname]", lambda n: f"Ann{n % 6}"),
        ("farmername", lambda n: f"Ann{n % 12}"),
        ("Teléfono", lambda n: 600_000_000 + n),
        ("Befragten-ID", lambda n: 7000 + n),
        ("自由記述", lambda n: f"公園のベンチを{n}つ増やしてほしい" if n % 2 else "なし"),
    ],
)
def test_what_identifies_a_person_is_known_in_other_wordings(read, heading, cell):
    assert list(read(FORM | {heading: list(map(cell, range(39)))} | grid("Q")).X) == ["Age"]


def test_short_answers_typed_under_other_are_not_saved(read, cli):
    form = FORM | {"Ward": ["my boat", "Elm Farm", *(p.ward for p in PEOPLE[2:])]} | grid("Q")
    assert read(form, features=["Ward"]).X["Ward"].nunique() == 5
    cli("fit export.csv --model knn -o model.rkm")
    saved = rankmedian.load("model.rkm").to_bytes()
    assert [text in saved for text in (b"North", b"my boat", b"Elm Farm")] == [True, False, False]


def test_ticks_that_a_later_export_gives_as_codes_get_a_note(read, cli):
    read(FORM | grid("Q") | {"Ways": [";".join(p.ways) for p in PEOPLE]})
    cli("fit export.csv --model knn -o model.rkm")
    assert "tick none" not in cli("predict model.rkm export.csv").err
    write("codes.csv", [["Age", "Ways"], [30, "1,3"]])
    assert '"1,3" tick none' in cli("predict model.rkm codes.csv").err


def test_inspect_gives_no_title_to_columns_that_share_none(read, cli):
    read(FORM | dict(zip(ITEMS, RANKS.T, strict=True)))
    assert "\nRanking\n  39 answered" in cli("inspect export.csv").out
