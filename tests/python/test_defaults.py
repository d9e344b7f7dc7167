"""An option has one default, in C++, in Python and in the manual, whose figures are true."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
from surveys import RANKERS, numeric_survey

import rankmedian
from rankmedian import _core

DOCS = Path(__file__).resolve().parents[2] / "docs"
LEARNERS = {
    "AutoRanker": "fit_auto",
    "BoostingRanker": "fit_boosting",
    "CRITRanker": "fit_tree",
    "ForestRanker": "fit_forest",
    "KMeansPlackettLuceRanker": "fit_cluster_plackett_luce",
    "KNeighborsRanker": "fit_neighbors",
    "LinearRanker": "fit_linear",
}


@pytest.mark.parametrize("name", RANKERS)
def test_a_default_estimator_fits_the_model_of_the_cores_default_options(name, monkeypatch):
    learner, models = getattr(_core, LEARNERS[name]), []

    def with_the_cores_defaults_too(*arguments):
        *data, options, threads, progress = arguments
        models.append(learner(*data, type(options)(), threads, progress).model.to_bytes())
        return learner(*arguments)

    monkeypatch.setattr(_core, LEARNERS[name], with_the_cores_defaults_too)
    ranker = getattr(rankmedian, name)()
    if "random_state" in ranker.get_params():
        ranker.set_params(random_state=0)
    assert [ranker.fit(*numeric_survey(noise=0.3)).model_.to_bytes()] == models


@pytest.mark.parametrize("name", RANKERS)
def test_the_manual_gives_every_argument_of_a_learner_with_its_default(name):
    text = (DOCS / "trees.md").read_text("utf-8") + (DOCS / "models.md").read_text("utf-8")
    section = text.split(f"## {name}\n")[1].split("\n## ")[0]
    documented = {}
    for names, values in re.findall(r"^\| (`\w.*?`) \| (`.*?`) \|", section, re.MULTILINE):
        for key, value in zip(names.split(", "), values.split(", "), strict=True):
            documented[key.strip("`")] = ast.literal_eval(value.strip("`"))
    common = {"unranked", "ties", "target", "consensus", "allow_ties", "n_jobs", "random_state"}
    defaults = getattr(rankmedian, name)().get_params()
    assert documented == {key: value for key, value in defaults.items() if key not in common}


_MEASURE_MEMORY = """
import numpy as np, re
from rankmedian import BoostingRanker
def size(name):
    return 1024 * int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
random = np.random.default_rng(0)
X, Y = random.random((5000, 4)), random.random((5000, 60)).argsort() + 1
ranker = BoostingRanker(1, leaves="pairs", n_jobs=1)
before = size("VmRSS")
ranker.fit(X, Y)
print((size("VmHWM") - before) / (5000 * 60 * 59 / 2))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_boosting_takes_the_memory_that_the_manual_says():
    run = subprocess.run([sys.executable, "-c", _MEASURE_MEMORY], capture_output=True, check=True)
    stated = re.search(
        r"fitting boosting of pairs \| (\d+) for", (DOCS / "limits.md").read_text("utf-8")
    )
    assert float(run.stdout) == pytest.approx(int(stated[1]), rel=0.15)


def test_the_manual_gives_the_rows_and_pairs_that_weigh_a_blend():
    files = ("tuning/thresholds.hpp", "blend/members.cpp")
    source = "".join((DOCS.parent / "cpp/src/learn" / name).read_text("utf-8") for name in files)
    people, pairs = (
        int(re.search(rf"{name} = (\d+)", source)[1]) for name in ("kBlendJudges", "kPairsOfARow")
    )
    manual = " ".join((DOCS / "models.md").read_text("utf-8").split())
    assert f"as hold {people:,} people for each item" in manual
    assert f"up to {pairs} pairs of each row" in manual
