"""Students beside their teacher and other libraries: accuracy, batch scoring and file size.

Fold 0 is held out. Models are fitted on all cores, and score on one. Our times include the ranking;
a peer's outputs are sorted untimed.
"""

import pickle
from pathlib import Path
from statistics import geometric_mean, mean
from typing import NamedTuple

import numpy as np
import peers
import protocols
import worlds
from sklearn.ensemble import RandomForestRegressor
from timing import best_time, optional, print_table

from rankmedian import AutoRanker, BoostingRanker, ForestRanker, Student, _core, distill
from rankmedian.metrics import kendall_tau

PICTURE = Path(__file__).resolve().parents[1] / "docs/images/accuracy-against-time.png"
#: The default student is judged on these. The teacher of fried is a linear model, tiny already.
TAUGHT_SETS = ("calhousing", "elevators", "pendigits", "cpu")
TEACHER, STUDENT, SMALL_STUDENT = "AutoRanker", "default student", "student of 50 trees"
FOREST, PEER_FOREST = "ForestRanker", "scikit-learn's forest"
#: Each model's colour and marker. Ours are blue, but for the students.
STYLES = {
    TEACHER: ("#1f4e79", "*"),
    FOREST: ("#3b75af", "o"),
    "BoostingRanker": ("#3b75af", "s"),
    STUDENT: ("#d9541e", "D"),
    SMALL_STUDENT: ("#f0a070", "D"),
    PEER_FOREST: ("#666666", "o"),
    "CatBoost, 100 trees": ("#aaaaaa", "^"),
    "CatBoost, 1,000 trees": ("#666666", "^"),
    "Yggdrasil": ("#666666", "v"),
}


class Result(NamedTuple):
    tau: float
    microseconds: float
    megabytes: float


class SklearnForest(RandomForestRegressor):
    def predict(self, X):
        self.n_jobs = 1
        return super().predict(X)

    def file_size(self):
        return len(pickle.dumps(self))


def _rivals():
    threads = _core.default_threads()
    models = {
        FOREST: ForestRanker(random_state=0),
        "BoostingRanker": BoostingRanker(random_state=0),
        PEER_FOREST: SklearnForest(
            max_features=0.5, min_samples_leaf=3, n_jobs=threads, random_state=0
        ),
    }
    if optional("catboost"):
        models["CatBoost, 100 trees"] = peers.CatBoostOnRanks(100, 0.3, threads)
        models["CatBoost, 1,000 trees"] = peers.CatBoostOnRanks(1000, 0.1, threads)
    if optional("ydf"):
        models["Yggdrasil"] = peers.YggdrasilOnRanks(threads)
    return models


def _measure(fitted, X, Y):
    if hasattr(fitted, "model_"):
        seconds, ranks = best_time(fitted.model_.predict, X, 1, tries=7)
        size = len(fitted.model_.to_bytes())
    else:
        seconds, outputs = best_time(fitted.predict, X, tries=7)
        ranks, size = worlds.ranks_of(-outputs), fitted.file_size()
    return Result(kendall_tau(Y, ranks), seconds * 1e6 / len(X), size / 1e6)


def measure_set(name, known):
    X, Y = protocols.load(name)
    train, test = protocols.folds(len(X))[0]
    X = X.astype(np.float32)
    teacher = AutoRanker(random_state=0).fit(X[train], Y[train])
    models = {TEACHER: teacher, STUDENT: distill(teacher, X[train], random_state=0)}
    if name in protocols.SPEED_SETS:
        models[SMALL_STUDENT] = distill(teacher, X[train], Student(50), random_state=0)
        rivals = {label: rival for label, rival in _rivals().items() if label not in known}
        models |= {label: rival.fit(X[train], Y[train]) for label, rival in rivals.items()}
    return known | {label: _measure(model, X[test], Y[test]) for label, model in models.items()}


def _print_against_teacher(results):
    pairs = {name: (found[STUDENT], found[TEACHER]) for name, found in results.items()}

    def row(title, field):
        values = [[getattr(model, field) for model in pair] for pair in pairs.values()]
        if field == "tau":
            cells = [f"{own:.4f} / {other:.4f}" for own, other in values]
            return [title, *cells, f"**{mean(own - other for own, other in values):+.4f}**"]
        cells = [f"{own:.3g} / {other:.3g}" for own, other in values]
        return [title, *cells, f"**{geometric_mean(other / own for own, other in values):.3g}**"]

    titles = {"tau": "tau", "batch (µs a row)": "microseconds", "file (MB)": "megabytes"}
    print_table(["student / teacher", *pairs, "overall"], [row(*one) for one in titles.items()])


def _print_all(results):
    cell = "{:.4f} / {:.3g} / {:.2g}".format
    rows = [
        [label, *(cell(*found[label]) for found in results.values())]
        for label in STYLES
        if all(label in found for found in results.values())
    ]
    print_table(["tau / batch (µs a row) / file (MB)", *results], rows)


def draw(results, path):
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter

    figure = Figure(figsize=(2.75 * len(results), 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), sharex=True)
    for axes, (name, found) in zip(panels, results.items(), strict=True):
        for label, (colour, marker) in STYLES.items():
            if result := found.get(label):
                look = {"color": colour, "marker": marker, "s": 130 if marker == "*" else 45}
                axes.scatter(result.microseconds, result.tau, **look, label=label, zorder=2)
        axes.set(title=name, xscale="log", xlabel="µs a row, in a batch")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.margins(0.08)
        axes.grid(color="#e8e8e8")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Kendall tau")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    figure.savefig(path, dpi=130)


def report(known):
    """Prints both tables, and draws the speed sets. `known` has the results so far, by set."""
    names = dict.fromkeys(protocols.SPEED_SETS + TAUGHT_SETS)
    results = {name: measure_set(name, known.get(name, {})) for name in names}
    _print_against_teacher({name: results[name] for name in TAUGHT_SETS})
    raced = {name: results[name] for name in protocols.SPEED_SETS}
    _print_all(raced)
    draw(raced, PICTURE)
