"""BLT ballots, as counting programs and councils write them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rankmedian.io import FileWarning
from rankmedian.io._options import Options
from rankmedian.io._table import Request
from rankmedian.io.formats._open import Profile, open_data

NAN = np.nan
NAMES = '"Ann Ash"\n"Bo"\n"Cy"\n"Title"\n'
BALLOTS = "3 1\n5 1 2 0\n2 3 2=1 0\n1 0\n0\n"


def opened(path, text=None):
    if text is not None:
        path.write_text(text)
    with open_data(path, Options(), Request()) as found:
        return found


@pytest.mark.parametrize(
    "text",
    [
        BALLOTS + NAMES,
        (BALLOTS + NAMES).replace("\n", " "),
        (BALLOTS + NAMES).replace("\n", "\r\n\r\n"),
        "3 1\n5 1 2\n2 3 2=1\n1\n0\n" + NAMES,
        "3 1\n5 1\n2 0 2 3\n2=1 0 1 0\n0\n" + NAMES,
        "# A vote\n3 1 # seats\n[tie 1 2 3]\n5 1 - 2 0 /* 1\n2 */\n2 - 3 2=1 0\n1 0\n0\n" + NAMES,
        BALLOTS + "Ann Ash\nBo\nCy\nTitle\n",
        BALLOTS + '"Ann Ash" "Red"\n"Bo" ""\n"Cy" # late\n"Title"\n',
        BALLOTS + 'Ann Ash "Red"\n"""Bo"" ""Blue"""\nCy\n',
        '3,1,\n5,1,2,\n2,3,2=1,\n1,\n"Candidate 1","Ann Ash","Red",\n'
        '"Candidate 2","Bo","",\n"Candidate 3","Cy","Blue",\n"Title",',
        "3;1;;\n5;1;2;\n2;3;2=1;\n1;;;\nCandidate 1;Ann Ash;Red;\nCandidate 2;Bo;;\n"
        "Candidate 3;Cy;Blue;\nTitle;;;\n",
    ],
)
def test_each_form_gives_the_same_ballots(tmp_path, text):
    profile = opened(tmp_path / "votes.txt", text)
    assert (profile.format, profile.unranked) == ("BLT", "last")
    assert profile.items == ["Ann Ash", "Bo", "Cy"]
    assert_array_equal(profile.voters, [5, 2, 1])
    assert_array_equal(profile.ranks, [[1, 2, NAN], [2, 2, 1], [NAN, NAN, NAN]])


@pytest.mark.parametrize("count", ["", "1 "])
def test_a_ballot_may_have_an_identifier(tmp_path, count):
    text = f"3 1\n(a 1) {count}1 2 0\n(2) {count}3 1 0\n0\n{NAMES}"
    profile = opened(tmp_path / "votes", text)
    assert_array_equal(profile.voters, [1, 1])
    assert_array_equal(profile.ranks, [[1, 2, NAN], [2, NAN, 1]])


@pytest.mark.parametrize("line", ["-2", "[withdrawn 2]"])
def test_choices_move_up_past_the_withdrawn_and_second_mentions(tmp_path, line):
    with pytest.warns(FileWarning, match='"Bo" withdrew|twice, the first at line 4'):
        profile = opened(tmp_path / "votes", f"3 1\n{line}\n4 2 3 1 0\n1 1 1 3 0\n0\n{NAMES}")
    assert profile.items == ["Ann Ash", "Cy"]
    assert_array_equal(profile.ranks, [[2, 1], [1, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 1\n5 1 4 0\n0\n" + NAMES, 'line 2: "4" is none of the 3 candidates'),
        (BALLOTS, "ends without"),
        (BALLOTS + '"Ann"\n"Bo"\n', "names of its 3 candidates"),
        ("3 1\n5 1 2 0\n2 x 1 0\n1 3 0\n0\n" + NAMES, "line 3"),
        ("3 1\n0\n" + NAMES, "no ballots"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        opened(tmp_path / "votes", text)


@pytest.mark.parametrize(
    "text", ["1,2\n2,1\n1,2\n", "1,2,3\n2,1,0\n0,0,0\n", "1 2\n1 0\n2 0\n3 0\n"]
)
def test_a_table_of_numbers_is_no_ballots(tmp_path, text):
    assert not isinstance(opened(tmp_path / "table", text), Profile)


@pytest.mark.parametrize("name", ["glasgow_hillhead_2022.blt", "eilean_siar_2012.csv"])
def test_elections_have_their_published_ballots(shared, name):
    folder = shared / "data/exports"
    truth = next(t for t in json.loads((folder / "truth.json").read_text()) if t["file"] == name)
    profile = opened(folder / name)
    assert profile.voters.sum() == truth["answers"]
    places = np.ma.average(np.ma.masked_invalid(profile.ranks), 0, profile.voters)
    assert dict(zip(profile.items, places, strict=True)) == pytest.approx(
        truth["mean_place"], abs=1e-3
    )
