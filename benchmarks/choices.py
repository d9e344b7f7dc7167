"""Measure the log-loss of the chosen item, on four real studies and a simulated shelf.

python benchmarks/choices.py
python benchmarks/choices.py --models boosting --sets car --peers
"""

import argparse
from typing import NamedTuple

import numpy as np
import protocols
from accuracy import MODELS
from scipy.optimize import minimize_scalar
from scipy.special import softmax
from timing import print_table

import rankmedian

SETS = ("swissmetro", "modecanada", "electricity", "car")
LIGHTGBM = {"learning_rate": 0.05, "num_leaves": 15, "verbose": -1, "num_threads": 1}


class Choices(NamedTuple):
    """A row for each case. An attribute is NaN for an item that is not on offer."""

    X: np.ndarray
    Y: np.ndarray
    available: np.ndarray
    attributes: dict
    person: np.ndarray
    fold: np.ndarray

    def rows(self, mask):
        attributes = {name: values[mask] for name, values in self.attributes.items()}
        return Choices(
            *(part[mask] for part in self[:3]), attributes, self.person[mask], self.fold[mask]
        )

    def as_columns(self):
        """The same with the attributes as plain columns of X."""
        return self._replace(X=np.hstack([self.X, *self.attributes.values()]), attributes={})

    def offers(self):
        """For each offer: its item, the features, its attributes and those less the row's mean."""
        rows, items = np.nonzero(self.available)
        tables = list(self.attributes.values())
        tables += [table - np.nanmean(table, axis=1, keepdims=True) for table in tables]
        return np.column_stack([items, self.X[rows], *(table[rows, items] for table in tables)])

    def stops(self):
        """The cases of a sixth of the people."""
        people = np.random.default_rng(0).permutation(np.unique(self.person))
        return np.isin(self.person, people[: len(people) // 6])


def load(name):
    if name == "shelf":
        return shelf()[0]
    table = protocols.read(f"choices/{name}.csv")
    cases, wide = table.groupby("case").first(), table.pivot(index="case", columns="item")
    attributes = {name: wide[name].to_numpy(float) for name in table.filter(regex="^a_")}
    chosen = wide["chosen"].to_numpy(float)
    return Choices(
        cases.filter(regex="^x_").to_numpy(float),
        np.where(chosen == 1, 1, np.nan),
        ~np.isnan(chosen),
        attributes,
        cases["person"].to_numpy(),
        cases["fold"].to_numpy(),
    )


def shelf(n_items=30, n_people=20_000):
    """Each person sees 8 items, with two attributes drawn for each. Returns the true shares too."""
    random = np.random.default_rng(0)
    X = random.standard_normal((n_people, 6))
    available = random.random((n_people, n_items), np.float32).argsort().argsort() < 8
    a, b = np.where(available, random.standard_normal((2, n_people, n_items), np.float32), np.nan)
    tastes = 0.7 * random.standard_normal(n_items) + 0.3 * X @ random.standard_normal((6, n_items))
    utilities = np.where(available, tastes - a * np.where(X[:, :1] > 0, 1.5, 1) - abs(b), -np.inf)
    Y = np.full(available.shape, np.nan, np.float32)
    people = np.arange(n_people)
    Y[people, (utilities + random.gumbel(size=Y.shape)).argmax(axis=1)] = 1
    return Choices(X, Y, available, {"a": a, "b": b}, people, people % 5), softmax(
        utilities, axis=1
    )


def fit_ours(name, data, **options):
    ranker = getattr(rankmedian, MODELS[name])(unranked="last", random_state=0, **options)
    said = {"available": data.available, "attributes": data.attributes or None}
    return ranker.fit(data.X, data.Y, groups=data.person, **said)


def ours(name):
    def shares(train, test):
        ranker = fit_ours(name, train)
        return ranker.predict_first(test.X, test.available, attributes=test.attributes or None)

    return shares


def _train(settings, dataset, data):
    import lightgbm

    stops = data.stops()
    return lightgbm.train(
        LIGHTGBM | settings,
        dataset(data.rows(~stops)),
        2000,
        [dataset(data.rows(stops))],
        callbacks=[lightgbm.early_stopping(30, verbose=False)],
    )


def lightgbm_classifier(train, test):
    import lightgbm

    model = _train(
        {"objective": "multiclass", "num_class": train.Y.shape[1]},
        lambda data: lightgbm.Dataset(data.as_columns().X, np.nanargmax(data.Y, axis=1)),
        train,
    )
    shares = model.predict(test.as_columns().X) * test.available
    return shares / shares.sum(axis=1, keepdims=True)


def fit_lightgbm_ranker(train):
    import lightgbm

    def dataset(data):
        chosen, sizes = data.Y[data.available] == 1, data.available.sum(axis=1)
        return lightgbm.Dataset(data.offers(), chosen, group=sizes, categorical_feature=[0])

    return _train({"objective": "lambdarank", "eval_at": [8]}, dataset, train)


def lightgbm_ranker(train, test, model=None):
    """A temperature, fitted where it stopped, makes its scores shares."""
    model = model or fit_lightgbm_ranker(train)

    def scores_of(data):
        scores = np.full(data.Y.shape, -np.inf)
        scores[data.available] = model.predict(data.offers())
        return scores

    stops = train.rows(train.stops())
    scores = scores_of(stops)
    found = minimize_scalar(
        lambda factor: loss_of(softmax(factor * scores, axis=1), stops), bounds=(0.05, 20)
    )
    return softmax(found.x * scores_of(test), axis=1)


def loss_of(shares, data):
    return -np.log(shares[data.Y == 1]).mean()


def log_loss(shares_of, data, n_folds=5):
    """The mean over the folds of the data, which keep a person's cases together."""
    parts = ((data.rows(data.fold != k), data.rows(data.fold == k)) for k in range(n_folds))
    return np.mean([loss_of(shares_of(train, test), test) for train, test in parts])


def main():
    learners = ["boosting", "linear", "auto"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=learners, default=learners)
    parser.add_argument("--sets", nargs="+", choices=[*SETS, "shelf"], default=[*SETS, "shelf"])
    parser.add_argument("--peers", action="store_true", help="also run LightGBM")
    arguments = parser.parse_args()
    models = {name: ours(name) for name in arguments.models}
    if arguments.peers:
        models |= {
            "LightGBM's classifier": lightgbm_classifier,
            "LightGBM's ranker": lightgbm_ranker,
        }
    rows = []
    for name in arguments.sets:
        data, n_folds = load(name), 1 if name == "shelf" else 5
        rows.append([name, *(f"{log_loss(model, data, n_folds):.3f}" for model in models.values())])
    print_table(["log-loss", *models], rows)


if __name__ == "__main__":
    main()
