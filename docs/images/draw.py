"""Draw tree.png and report.png from examples/cafe.csv. It needs Chromium and the plot extra."""

import io
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image

from rankmedian import CRITRanker, plot, report
from rankmedian.inspection import split_recurrence
from rankmedian.io import read_rankings

HERE = Path(__file__).resolve().parent
SURVEY = HERE.parents[1] / "examples/cafe.csv"
WIDTH = 1000
#: The picture has the findings, the overall ranking and the first table of the first crosstab.
END = """document.querySelectorAll("#places, #pairwise, #groups > p, .download").forEach(
    each => each.remove());
document.querySelector(".crosstab").getBoundingClientRect().bottom + 8"""


def save(png, name):
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(HERE / name, optimize=True)


def draw_tree():
    data = read_rankings(SURVEY)
    Y = pd.DataFrame(data.Y, columns=data.item_names)
    tree = CRITRanker(max_depth=3, min_samples_leaf=24, unranked=data.unranked, random_state=0).fit(
        data.X, Y
    )
    figure = plot.tree(tree, recurrence=split_recurrence(tree, data.X, Y)).figure
    figure.savefig(png := io.BytesIO(), dpi=110)
    save(png.getvalue(), "tree.png")


def draw_report():
    sys.path.append(str(HERE.parents[1] / "tests/python"))
    from browser import Browser

    with tempfile.TemporaryDirectory() as folder, Browser("chromium", folder) as browser:
        report.from_file(SURVEY).save(page := Path(folder, "report.html"))
        browser.resize(WIDTH)
        browser.open(page)
        save(browser.screenshot(WIDTH, browser.evaluate(END)), "report.png")


if __name__ == "__main__":
    draw_tree()
    draw_report()
