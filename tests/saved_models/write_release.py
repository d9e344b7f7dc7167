"""Write what a release saves beside plain model files: command-line models, and pickles.

Run it with that release installed, and name a folder, and perhaps only some of the `writers`. Files
that exist are never written again.
"""

import pickle
import runpy
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
from write import HERE, ITEMS, shoppers

import rankmedian as rm


def members(n_rows, seed):
    """Cells as a European export has them: dates, codes, decimal commas, units and spellings."""
    random = np.random.default_rng(seed)
    joined = pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(3000, size=n_rows), "D")
    income, height = random.integers(10, 90, n_rows), random.integers(150, 200, n_rows) / 100
    refused, job = random.random(n_rows) < 0.2, random.integers(3, size=n_rows)
    spellings = [["Nurse", "Nurse", "nurse", "NURSE "], ["Clerk"] * 4, ["Bäcker"] * 3 + ["BÄCKER"]]
    cells = pd.DataFrame(
        {
            "member": [f"m{seed}-{row}" for row in range(n_rows)],
            "joined": joined.strftime("%d/%m/%Y"),
            "income": np.where(refused, -99, income),
            "height": [f"{metres:.2f}".replace(".", ",") for metres in height],
            "job": [spellings[kind][random.integers(4)] for kind in job],
            "visits": np.where(random.random(n_rows) < 0.1, "n/a", random.integers(9, size=n_rows)),
        }
    )
    dislike = [(joined.year - 2015) / 3, np.where(refused, 3, income / 30), 6 * height - 9, job]
    noisy = np.column_stack(dislike) + random.normal(0, 0.2, (n_rows, len(ITEMS)))
    return cells.join(pd.DataFrame(noisy, columns=ITEMS).rank(axis=1).astype(int))


def run_in(folder, *words):
    subprocess.run([sys.executable, "-m", "rankmedian", *words], cwd=folder, check=True)


def write_predictions(folder):
    for form, name in ("ranks", "ranks.csv"), ("pairwise", "pairs.csv"):
        run_in(folder, "predict", "members.rkm", "members.csv", "--format", form, "-o", name)
    (folder / "training.csv").unlink()


def write_survey_export_model(folder):
    """Three header rows, a tool's own columns, ticked options and a second question."""
    exports = SimpleNamespace(**runpy.run_path(HERE.parent / "python" / "exports.py"))
    for name, count, seed in ("training.csv", 200, 0), ("members.csv", 12, 1):
        exports.write(folder / name, exports.qualtrics(list(exports.people(count, seed))))
    run_in(folder, "fit", "training.csv", "--trees", "5", "--unranked", "last", "-o", "members.rkm")
    write_predictions(folder)


def write_command_line_model(folder):
    members(300, seed=0).to_csv(folder / "training.csv", sep=";", index=False)
    members(40, seed=1).to_csv(folder / "members.csv", sep=";", index=False, lineterminator="\n")
    reading = ["--items", ",".join(ITEMS), "--id", "member", "--missing", "income=-99"]
    settings = ["--trees", "5", "--min-samples-leaf", "8"]
    run_in(folder, "fit", "training.csv", *reading, *settings, "-o", "members.rkm")
    write_predictions(folder)


def write_pickles(folder):
    X, Y, weights = shoppers(120, seed=0)
    rows = pd.read_csv(HERE / "records.csv")
    rankers = [
        rm.CRITRanker(max_depth=3, random_state=0),
        rm.ForestRanker(4, allow_ties=True, random_state=0),
        rm.BoostingRanker(6, max_depth=3, random_state=0),
        rm.LinearRanker(random_state=0),
        rm.KNeighborsRanker(),
        rm.KMeansPlackettLuceRanker(3, random_state=0),
        rm.AutoRanker(["linear", "neighbors"], unranked="last", random_state=0),
        rm.Student(4, max_depth=3, n_points=1000, random_state=0),
    ]
    for ranker in rankers:
        ranker.fit(X, Y, sample_weight=weights)
        kept = ranker, ranker.predict(rows).tolist(), ranker.predict_pairwise(rows).tolist()
        kept += (ranker.predict_first(rows).tolist(), ranker.score(X, Y))
        (folder / f"{type(ranker).__name__}.pickle").write_bytes(pickle.dumps(kept))
    (folder / "results.pickle").write_bytes(pickle.dumps((rm.consensus(Y), rm.diagnose(Y))))


if __name__ == "__main__":
    release = HERE / sys.argv[1]
    writers = {
        "command_line": write_command_line_model,
        "survey_export": write_survey_export_model,
        "pickles": write_pickles,
    }
    for name in sys.argv[2:] or writers:
        (release / name).mkdir(parents=True)
        writers[name](release / name)
