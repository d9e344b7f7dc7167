"""Measure the log-loss of the chosen item on real choices, with attributes as plain columns.

python benchmarks/choices.py
python benchmarks/choices.py --models boosting --sets car --peer
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
import protocols
from accuracy import MODELS
from timing import print_table

import rankmedian

SETS = ("swissmetro", "modecanada", "electricity", "car")


class Choices(NamedTuple):
    """A row for each case. An item that is not on offer has no attributes."""

    X: pd.DataFrame
    Y: np.ndarray
    available: np.ndarray
    person: np.ndarray
    fold: np.ndarray


def load(name):
    table = protocols.read(f"choices/{name}.csv")
    cases = table.groupby("case").first()
    attributes = table.pivot(index="case", columns="item", values=list(table.filter(regex="^a_")))
    attributes.columns = [f"{attribute} of {item}" for attribute, item in attributes.columns]
    chosen = table.pivot(index="case", columns="item", values="chosen").to_numpy()
    X = cases.filter(regex="^x_").join(attributes)
    Y = np.where(chosen == 1, 1, np.nan)
    return Choices(X, Y, ~np.isnan(chosen), cases["person"].to_numpy(), cases["fold"].to_numpy())


def ours(name, seed=0):
    def shares(data, train, test):
        ranker = getattr(rankmedian, MODELS[name])(unranked="last", random_state=seed)
        said = {"groups": data.person[train], "available": data.available[train]}
        ranker.fit(data.X[train], data.Y[train], **said)
        return ranker.predict_first(data.X[test], data.available[test])

    return shares


def lightgbm_classifier(data, train, test):
    import lightgbm

    chosen = np.nanargmax(data.Y, axis=1)
    people = np.random.default_rng(0).permutation(np.unique(data.person[train]))
    stops = np.isin(data.person, people[: len(people) // 6])
    X = data.X.to_numpy(float)
    settings = {"objective": "multiclass", "num_class": data.Y.shape[1], "verbose": -1}
    model = lightgbm.train(
        settings | {"learning_rate": 0.05, "num_leaves": 15},
        lightgbm.Dataset(X[train & ~stops], chosen[train & ~stops]),
        2000,
        [lightgbm.Dataset(X[stops], chosen[stops])],
        callbacks=[lightgbm.early_stopping(30, verbose=False)],
    )
    shares = model.predict(X[test]) * data.available[test]
    return shares / shares.sum(axis=1, keepdims=True)


def log_loss(shares_of, data):
    """The mean over the five folds that the file gives, which keep a person's cases together."""
    losses = []
    for fold in np.unique(data.fold):
        test = data.fold == fold
        losses.append(-np.log(shares_of(data, ~test, test)[data.Y[test] == 1]).mean())
    return np.mean(losses)


def main():
    learners = ["boosting", "forest", "linear", "auto"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=learners, default=learners)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--peer", action="store_true", help="also run LightGBM's classifier")
    arguments = parser.parse_args()
    models = {name: ours(name) for name in arguments.models}
    if arguments.peer:
        models["LightGBM's classifier"] = lightgbm_classifier
    rows = []
    for name in arguments.sets:
        data = load(name)
        rows.append([name, *(f"{log_loss(model, data):.3f}" for model in models.values())])
    print_table(["log-loss", *models], rows)


if __name__ == "__main__":
    main()
