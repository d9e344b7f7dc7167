"""Check that the built examples predict as Python does: TRAIN_AND_SCORE SCORE..."""

import contextlib
import csv
import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import rankmedian

ROOT = Path(__file__).resolve().parents[1]
SAVED = ROOT / "tests" / "saved_models"


def output_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def check_c_program(program, path, records):
    """`records` is CSV text. The program gets its fields as they stand there."""
    model = rankmedian.load(path)
    expected = model.predict(pd.read_csv(io.StringIO(records))[model.feature_names])
    for record, ranks in zip(csv.DictReader(io.StringIO(records)), expected, strict=True):
        printed = output_of(program, path, *(record[name] for name in model.feature_names))
        found = {item: int(rank) for rank, item in map(str.split, printed.splitlines())}
        assert found == dict(zip(model.item_names, ranks, strict=True)), (path, record, found)


def run_guide(page):
    """Runs the Python blocks of a page of the manual, and returns what they define."""
    names = {}
    text = (ROOT / "docs" / page).read_text("utf-8")
    for code in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        exec(code, names)
    return names


def check_guides(programs):
    """The programs score the models that the guides save in the working directory."""
    guide = run_guide("attributes.md")
    model, today = guide["model"], guide["today"]
    offers = [str(word) for offer in today.items() for word in offer]
    printed = output_of(programs / "carousel", "carousel.rkm", "22", *offers)
    found = pd.read_csv(io.StringIO(printed), sep=" ", names=["rank", "share"])
    said = {"available": list(today), "attributes": {"price": today}}
    places = [model.item_names.index(dish) for dish in found.index]
    assert found["rank"].tolist() == model.predict({"age": 22}, **said)[0, places].tolist()
    assert abs(found["share"] - model.predict_first({"age": 22}, **said)[0, places]).max() < 1e-5
    run_guide("costs.md")
    picks = [output_of(programs / "router", "router.rkm", "80", to) for to in ("chat", "code")]
    assert picks == ["small\n", "large\n"], picks


def main(trainer, *scorers):
    saved = sorted(SAVED.glob("*/*.rkm"))
    assert saved
    programs = Path(trainer).resolve().parent
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "commute.rkm"
        printed = output_of(trainer, path)
        table, model = pd.read_csv(io.StringIO(printed)), rankmedian.load(path)
        ranks = table[model.item_names].to_numpy().tolist()
        assert ranks[:3] == [[1, 2, 3], [3, 1, 2], [3, 2, 1]], ranks
        assert ranks == model.predict(table[model.feature_names]).tolist()
        for scorer in scorers:
            check_c_program(scorer, path, printed)
            for file in saved:
                check_c_program(scorer, file, (SAVED / "records.csv").read_text("utf-8"))
        with contextlib.chdir(folder):
            check_guides(programs)
    print(f"The examples agree with Python on {len(saved) + 1} models.")


if __name__ == "__main__":
    main(*sys.argv[1:])
