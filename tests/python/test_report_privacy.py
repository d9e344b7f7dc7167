"""A report holds nothing that one person typed, and nothing of another report."""

import base64
import re
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import rankmedian
from rankmedian import report
from rankmedian.report._source import without_cells

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TYPED = ["ann.secret@example.org", "call 555 0199", 'say "secret" 0199', "a secret hut"]


def all_text(made):
    """The page with its packed tables, and the findings."""
    packed = re.findall('base64,(.*?)"', made.html)
    texts = [re.sub('base64,.*?"', "", made.html), *made.findings]
    return "\n".join([*texts, *(base64.b64decode(each).decode() for each in packed)])


def survey(typed=TYPED):
    """Those who typed something are the only ones to put milk first."""
    ages = [*typed, *map(str, np.resize(np.arange(20, 60), 120 - len(typed)))]
    places = [*typed, *np.resize(["North", "South"], 120 - len(typed))]
    table = pd.DataFrame({"How old are you?": ages, "Where do you live?": places})
    table["How many cars?"] = np.r_[77770199, np.arange(119) % 3]
    ranks = np.where(np.arange(120)[:, None] % 2, [1, 2, 3], [2, 3, 1])
    ranks[: len(typed)] = [3, 1, 2]
    return table, pd.DataFrame(ranks, columns=[f"Rank [{i}]" for i in ("tea", "milk", "cola")])


def test_stray_text_in_a_file_is_counted_and_not_quoted(tmp_path):
    X, Y = survey()
    X.join(Y).to_csv(tmp_path / "form.csv", index=False)
    with pytest.warns(rankmedian.io.FileWarning) as heard:
        made = report.from_file(tmp_path / "form.csv", by=list(X))
    assert any("ann.secret" in str(each.message) for each in heard)
    assert "4 cell(s) that are not numbers count as missing, the first at row 2." in made.html
    assert not re.search("secret|0199|770,199|7\\.777", all_text(made))


@pytest.mark.parametrize("typed", TYPED)
def test_stray_text_in_a_frame_is_not_quoted(typed):
    X, Y = survey([typed])
    made = report.from_rankings(X, Y, by=list(X), n_jobs=1)
    assert "mixes numbers with text" in made.html
    assert "answers given once" in made.html
    assert not re.search("secret|0199|770,199", all_text(made))


def test_an_item_that_one_person_wrote_in_is_not_named(tmp_path):
    orders = [["tea", "milk"], ["milk", "cola"], ["cola", "tea"]] * 5 + [["tea", TYPED[0]]]
    pd.DataFrame(orders, columns=["1st choice", "2nd choice"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    made = report.from_file(tmp_path / "a.csv")
    assert "secret" not in all_text(made)
    assert "one person's own answer" in made.tables["ranking"].index
    listed = report.from_file(tmp_path / "a.csv", items=["tea", "milk", "cola", TYPED[0]])
    assert TYPED[0] in listed.html


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ('"North"', '"North" was odd. Give --missing x.'),
        ('"x", "North" and 2 more', None),
        ('""x" y "z""', None),
        ('"x "age" y"', None),
        ('"x y "age"', "[text not shown]"),
    ],
)
def test_a_note_keeps_only_the_quotations_that_are_public(cells, expected):
    said = without_cells(f'column "age": {cells} was odd. Give --missing x.', "age\nNorth")
    if expected:
        assert said == f'column "age": {expected}'
    else:
        assert said.startswith('column "age": [text not shown]')
        assert not re.search(r"\b[xyz]\b", said)


def test_reports_on_threads_keep_their_own_notes(tmp_path):
    together = threading.Barrier(2, timeout=60)

    def make(client):
        X, Y = survey()
        X.add_suffix(f" For {client}?").join(Y).to_csv(tmp_path / f"{client}.csv", index=False)
        # Each waits for the other once it has read its file, and is then inside its own report.
        with rankmedian.progress(lambda stage, *_: stage == "consensus" and together.wait()):
            return report.from_file(tmp_path / f"{client}.csv", n_jobs=1).html

    filters = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(make, ["acorn", "birch"])
    assert first.replace("acorn", "birch").count("birch.csv") == second.count("birch.csv") > 2
    assert "birch" not in first
    assert "acorn" not in second
    assert warnings.filters == filters


def test_a_warning_of_the_fits_is_given_once_and_plainly():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.random((30, 3)).repeat(4, axis=0)).add_prefix("x")
    X["rare"] = ["a"] * 2 + ["b"] * 118
    with pytest.warns(UserWarning, match="Most rows share") as heard:
        made = report.from_rankings(X, random.random((120, 3)).argsort() + 1, n_jobs=1)
    assert len(heard) == 1
    assert made.html.count("the ranges on this page are wrong.") == 1
    assert "groups=" not in made.html
