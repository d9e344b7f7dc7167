"""The report as headless Chromium shows it."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from browser import PHONE, Browser
from polls import poll

from rankmedian import report

MARKUP = [
    "<script>console.log(1)</script>",
    '"><img src="absent.png">',
    "</svg></title>&lt;{{ 7 }}",
]
UNBROKEN = "Donaudampfschifffahrtsgesellschaft" * 4


@pytest.fixture(scope="module")
def browser(program, tmp_path_factory):
    with Browser(program("chromium"), tmp_path_factory.mktemp("profile")) as started:
        yield started


@pytest.fixture(scope="module")
def odd_page():
    """Every part of a report, with markup and long words for names."""
    kinds = np.tile([MARKUP[0], MARKUP[1], UNBROKEN], 30)
    X = pd.DataFrame({MARKUP[2] + UNBROKEN: kinds})
    Y = pd.DataFrame([[2, 3, 1, 4], [4, 1, 2, 3], [1, 2, 4, 3]] * 30, columns=[*MARKUP, UNBROKEN])
    return report.from_rankings(X, Y, title=MARKUP[2] + UNBROKEN, n_jobs=1).html


def faults(browser, html, folder):
    page = folder / "report.html"
    page.write_text(html, "utf-8")
    return browser.faults(page)


def test_names_stay_text_and_fit_the_page(browser, odd_page, tmp_path):
    assert faults(browser, odd_page, tmp_path) == {}
    assert browser.evaluate("document.title") == MARKUP[2] + UNBROKEN
    assert browser.evaluate("document.querySelectorAll('script, img').length") == 0
    for part in ("ranking", "places", "pairwise", "groups", "segments"):
        shown = browser.evaluate(f"document.getElementById('{part}').innerText")
        assert all(name in shown for name in [*MARKUP, UNBROKEN])


def test_bars_are_as_long_as_their_figures(browser, odd_page, tmp_path):
    faults(browser, odd_page, tmp_path)
    lengths = browser.evaluate(
        "[...document.querySelectorAll('#ranking .bar')].map(bar => "
        "bar.querySelector('.value').getBoundingClientRect().width / bar.clientWidth)"
    )
    means = np.array([6, 7, 7, 10]) / 3
    assert lengths == pytest.approx((4 - means) / 3, abs=0.01)


@pytest.mark.parametrize("n_items", [2, 12, 100])
def test_any_number_of_items_fits(browser, tmp_path, n_items):
    Y = np.random.default_rng(0).random((30, n_items)).argsort() + 1
    assert faults(browser, report.from_rankings(None, Y).html, tmp_path) == {}


@pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")
@pytest.mark.parametrize(
    "file",
    [
        "data/surveys/carconf.csv",
        "data/preflib/00002-00000001.soi",
        "faults/files/qualtrics_three_headers.csv",
    ],
)
def test_reports_on_files_have_no_fault(browser, shared, tmp_path, file):
    assert faults(browser, report.from_file(shared / file, n_jobs=1).html, tmp_path) == {}


@pytest.mark.parametrize(
    ("fault", "kinds"),
    [
        (f'<p style="width: {PHONE}px">wide</p>', {f"overflow at {PHONE}"}),
        (
            f'<p style="overflow: auto; white-space: nowrap">{UNBROKEN * 2}</p>',
            {f"overflow at {width}" for width in (PHONE, 720, 1280)},
        ),
        ('<img src="absent.png">', {"requests", "errors"}),
        ("<script>undefinedName</script>", {"errors"}),
    ],
    ids=["wide", "scrolling", "request", "script"],
)
def test_the_check_finds_a_fault_that_is_put_in(browser, odd_page, tmp_path, fault, kinds):
    assert set(faults(browser, odd_page.replace("<main>", "<main>" + fault), tmp_path)) == kinds


def printed_lines(browser, program, html, folder):
    """The lines of each page, as Chromium prints them."""
    (folder / "report.html").write_text(html, "utf-8")
    browser.resize(PHONE)
    browser.open(folder / "report.html")
    (folder / "report.pdf").write_bytes(browser.pdf())
    command = [program("pdftotext"), "-layout", folder / "report.pdf", "-"]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    return [[" ".join(line.split()) for line in page.splitlines()] for page in text.split("\f")]


def test_printing_loses_no_row_and_no_heading(browser, program, tmp_path):
    names = [f"item{number:02}" for number in range(60)]
    Y = pd.DataFrame(np.random.default_rng(0).random((40, 60)).argsort() + 1, columns=names)
    made = report.from_rankings(None, Y, reference="item00")
    pages = printed_lines(browser, program, made.html, tmp_path)
    assert browser.evaluate("document.querySelector('#ranking').innerText").count("item") < 40
    lines = [line for page in pages for line in page]
    for name, row in made.tables["ranking"].iterrows():
        start = f"{row['rank']:.0f} {name}"
        assert any(line.startswith(start) for line in lines)
        # In the places, and in the chances of beating the reference.
        assert sum(line.startswith(name) for line in lines) >= 1 + (name != "item00")
    ranked = [page for page in pages if any(re.match(r"\d+ item", line) for line in page)]
    assert len(ranked) > 1
    assert all(any("Average place" in line for line in page) for page in ranked)


def test_folded_rows_open_on_a_screen(browser, tmp_path):
    Y = np.random.default_rng(0).random((30, 30)).argsort() + 1
    (tmp_path / "report.html").write_text(report.from_rankings(None, Y).html, "utf-8")
    browser.open(tmp_path / "report.html")
    count = "[...document.querySelectorAll('#ranking tbody tr')].filter(r => r.clientHeight).length"
    assert browser.evaluate(count) == 15
    assert browser.evaluate(f"document.querySelector('#ranking label').click(); {count}") == 30


@pytest.mark.parametrize("kind", ["top-k", "choice"])
def test_crosstabs_of_many_groups_fit(browser, tmp_path, kind):
    asked = poll(kind, weighted=True, people=100)
    X = asked.X.assign(town=[f"Upper Newtown {age % 13}" for age in asked.X["age"]])
    made = asked._replace(X=X).report(by=["town", "wave"], reference="buses")
    assert faults(browser, made.html, tmp_path) == {}
