"""Made-up populations that rank many items. Each gives training rows and 1,000 new ones."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rankmedian.datasets import sample_mallows

NEW_ROWS = 1000


class Study(NamedTuple):
    X: np.ndarray
    Y: object
    X_new: np.ndarray
    Y_new: np.ndarray


def ranks_of(utilities):
    return ((-utilities).argsort(axis=1).argsort(axis=1) + 1).astype(np.float32)


def _subsets(random, n_rows, n_items, size):
    """Distinct items for each row, in ascending order."""
    items = np.empty((n_rows, size), int)
    again = np.arange(n_rows)
    while len(again):
        items[again] = np.sort(random.integers(n_items, size=(len(again), size)), axis=1)
        again = again[(np.diff(items[again], axis=1) == 0).any(axis=1)]
    return items


def utilities(n_rows, n_items, shown=None, n_features=10, seed=0):
    """A step, an interaction and a slope move every item's utility, and Gumbel noise is added.

    With `shown`, each row ranks so many random items, and Y is sparse. The new rows have the order
    of their utilities, with no noise.
    """
    random = np.random.default_rng(seed)
    loadings = 0.8 * random.standard_normal((4, n_items))
    X = random.standard_normal((NEW_ROWS + n_rows, n_features), np.float32)
    Z = np.column_stack([X[:, 0] > 0, np.tanh(X[:, 1] * X[:, 2]), X[:, 3], np.ones(len(X))])
    if shown is None:
        Y = ranks_of(Z[NEW_ROWS:] @ loadings + random.gumbel(size=(n_rows, n_items)))
    else:
        items = _subsets(random, n_rows, n_items, shown)
        felt = np.einsum("rk,krs->rs", Z[NEW_ROWS:], loadings[:, items])
        ranks = ranks_of(felt + random.gumbel(size=items.shape))
        starts = np.arange(n_rows + 1) * shown
        Y = sparse.csr_array((ranks.ravel(), items.ravel(), starts), shape=(n_rows, n_items))
    return Study(X[NEW_ROWS:], Y, X[:NEW_ROWS], ranks_of(Z[:NEW_ROWS] @ loadings))


def camps(n_rows, n_items, seed=0):
    """Three camps of Mallows rankings, whose centres are turns of one circle of the items.

    Three of six features tilt the odds of each camp. Majorities then run in cycles, which no
    scores can express. The new rows are drawn as the others are.
    """
    random = np.random.default_rng(seed)
    X = random.standard_normal((NEW_ROWS + n_rows, 6), np.float32)
    camp = (X[:, :3] + random.gumbel(size=(len(X), 3))).argmax(axis=1)
    circle = random.permutation(n_items)
    Y = np.empty((len(X), n_items), np.float32)
    for number in range(3):
        centre = (circle + number * n_items // 3) % n_items + 1
        members = camp == number
        Y[members] = sample_mallows(centre, 0.5, members.sum(), random_state=3 * seed + number)
    return Study(X[NEW_ROWS:], Y[NEW_ROWS:], X[:NEW_ROWS], Y[:NEW_ROWS])


def _of_utilities(X, U, random, n_new=2 * NEW_ROWS):
    noisy = U[n_new:] + random.gumbel(size=U[n_new:].shape)
    return Study(X[n_new:], ranks_of(noisy), X[:n_new], ranks_of(U[:n_new]))


def embeddings(n_rows=5000, n_features=768, n_items=8, seed=0):
    """Every feature is a noisy mix of twelve hidden numbers, of which six move the utilities."""
    random = np.random.default_rng(seed)
    mixing, loadings = (random.standard_normal(shape) for shape in [(12, n_features), (6, n_items)])
    hidden = random.standard_normal((2 * NEW_ROWS + n_rows, 12))
    X = hidden @ mixing + 2 * random.standard_normal((len(hidden), n_features))
    return _of_utilities(X.astype(np.float32), np.tanh(hidden[:, :6]) @ loadings, random)


def words(n_rows=10_000, n_words=5000, n_items=8, length=30, seed=0):
    """Sparse counts of words, of which word k has odds 1 / (k + 10). One in 20 moves each item."""
    random = np.random.default_rng(seed)
    effects = random.standard_normal((n_words, n_items)) * (
        random.random((n_words, n_items)) < 0.05
    )
    odds = 1 / (np.arange(n_words) + 10)
    size = 2 * NEW_ROWS + n_rows
    drawn = random.choice(n_words, size * length, p=odds / odds.sum())
    cells = np.ones(len(drawn), np.float32), (np.arange(size).repeat(length), drawn)
    X = sparse.csr_matrix(cells, shape=(size, n_words))
    return _of_utilities(X, X @ effects, random)
