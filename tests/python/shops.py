"""Simulated choices among items with attributes, whose true utilities are known."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax


class Shop(NamedTuple):
    X: np.ndarray
    Y: np.ndarray
    available: np.ndarray
    attributes: dict
    #: Minus infinity for an item that is not on offer.
    utilities: np.ndarray

    def __getitem__(self, rows):
        attributes = {name: values[rows] for name, values in self.attributes.items()}
        return Shop(
            self.X[rows], self.Y[rows], self.available[rows], attributes, self.utilities[rows]
        )

    def fit(self, ranker, **more):
        said = {"available": self.available, "attributes": self.attributes} | more
        return ranker.set_params(unranked="last").fit(self.X, self.Y, **said)

    def shares(self, model, **changed):
        return model.predict_first(self.X, self.available, attributes=self.attributes | changed)

    def excess_loss(self, model):
        """The expected log-loss of the choice, beyond that of the true shares."""
        true, found = softmax(self.utilities, axis=1), self.shares(model)
        shown = self.available
        return (true[shown] * np.log(true[shown] / found[shown])).sum() / len(true)


def ranks_of(utilities, random, n_ranked=None):
    """A draw from the Plackett-Luce model. Only the first items on offer get a rank."""
    ranks = (-utilities - random.gumbel(size=utilities.shape)).argsort().argsort() + 1.0
    return np.where(np.isfinite(utilities) & (ranks <= (n_ranked or np.inf)), ranks, np.nan)


def shop(n_rows=2000, n_items=6, n_shown=4, *, bends=False, n_ranked=1, seed=0):
    """Price has the effect -1 and rating 0.5. With `bends`, the middle rating is best instead."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, 2))
    price, rating = random.normal(size=(2, n_rows, n_items))
    utilities = np.linspace(-0.5, 0.5, n_items) * (1 + X[:, :1]) - price
    utilities += -1.5 * np.abs(rating) if bends else 0.5 * rating
    available = random.random((n_rows, n_items)).argsort().argsort() < n_shown
    utilities[~available] = -np.inf
    Y = ranks_of(utilities, random, n_ranked)
    return Shop(X, Y, available, {"price": price, "rating": rating}, utilities)


def menu(n_rows=1200, n_items=30, seed=0):
    """Features, each dish's fixed attributes, and utilities that follow from the two."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, 2))
    dishes = pd.DataFrame(
        {"spice": random.normal(size=n_items), "kind": np.resize(["fish", "meat", "veg"], n_items)},
        index=[f"dish{number}" for number in range(n_items)],
    )
    utilities = X[:, :1] * dishes.spice.to_numpy() + (dishes.kind == "veg").to_numpy()
    return X, dishes, utilities
