"""CRIT trees against scikit-learn and against brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from model_bytes import without_reasons
from sklearn.tree import DecisionTreeRegressor
from tree_cases import indicators, noisy_rankings

from rankmedian import CRITRanker, _core


def cost(Y, weights):
    """The weighted squared error of the observed pair indicators around their means."""
    total = 0.0
    for column in indicators(Y).T:
        seen = ~np.isnan(column)
        if weights[seen].sum() > 0:
            mean = np.average(column[seen], weights=weights[seen])
            total += np.sum(weights[seen] * (column[seen] - mean) ** 2)
    return total


def partition_cost(leaves, Y, weights):
    return sum(cost(Y[leaves == leaf], weights[leaves == leaf]) for leaf in np.unique(leaves))


def all_splits(frame):
    for _, column in frame.items():
        missing = column.isna().to_numpy()
        values = sorted(column.dropna().unique())
        if column.dtype.kind == "f":
            sides = [(column <= value).to_numpy() for value in values]
        else:
            subsets = (s for size in range(len(values)) for s in combinations(values, size + 1))
            sides = [column.isin(subset).to_numpy() for subset in subsets]
        for side in sides:
            yield side
            yield side | missing


def weights_of(kind, random, n_rows):
    return {
        "none": np.ones(n_rows),
        "whole": random.integers(1, 5, n_rows).astype(float),
        "heavy": random.integers(1, 1000, n_rows).astype(float),
        "real": random.uniform(0.1, 3, n_rows),
    }[kind]


@pytest.mark.parametrize(
    ("n_rows", "n_items", "weight_kind"),
    [(400, 3, "none"), (400, 7, "whole"), (400, 13, "none"), (900, 5, "real"), (20_000, 5, "none")],
)
def test_impurity_at_each_depth_is_that_of_scikit_learn(n_rows, n_items, weight_kind):
    X, Y = noisy_rankings(n_rows, 4, n_items)
    X[:, 0] = X[:, 0].round(1)
    weights = weights_of(weight_kind, np.random.default_rng(0), n_rows)
    for depth in range(1, 5):
        limits = {"max_depth": depth, "min_samples_leaf": 8}
        ours = CRITRanker(**limits, ccp_alpha=0).fit(X, Y, weights)
        theirs = DecisionTreeRegressor(**limits, random_state=0).fit(X, indicators(Y), weights)
        assert partition_cost(ours.apply(X), Y, weights) == pytest.approx(
            partition_cost(theirs.apply(X), Y, weights), rel=1e-7
        )
    first, second = np.triu_indices(n_items, 1)
    assert ours.predict_pairwise(X)[:, first, second] == pytest.approx(theirs.predict(X), abs=1e-6)
    assert ours.feature_importances_ == pytest.approx(theirs.feature_importances_, abs=1e-6)


@pytest.mark.parametrize("weight_kind", ["none", "whole", "heavy", "real"])
@pytest.mark.parametrize("rankings", ["complete", "tied", "partial"])
def test_split_is_the_best_of_all_with_categories_weights_and_missing_values(weight_kind, rankings):
    for seed in range(6):
        random = np.random.default_rng(seed)
        n_rows, min_leaf = 30, 1 + seed % 3
        frame = pd.DataFrame(
            {
                "fine": random.normal(size=n_rows).astype(np.float32),
                "coarse": random.integers(0, 4, n_rows).astype(np.float32),
                "kind": random.choice(list("abcde"), n_rows),
            }
        ).mask(random.random((n_rows, 3)) < 0.15)
        Y = random.random((n_rows, 4)).argsort(axis=1) + 1.0
        if rankings == "tied":
            Y = np.ceil(Y / 2)
        if rankings == "partial":
            Y[random.random(Y.shape) < 0.3] = np.nan
        weights = weights_of(weight_kind, random, n_rows)
        columns = frame.columns if seed < 3 else frame.columns[[seed - 3]]
        stump = CRITRanker(max_depth=1, min_samples_leaf=min_leaf, ccp_alpha=0)
        leaves = stump.fit(frame[columns], Y, weights).apply(frame[columns])
        best = min(
            partition_cost(side, Y, weights)
            for side in all_splits(frame[columns])
            if min_leaf <= side.sum() <= n_rows - min_leaf
        )
        assert partition_cost(leaves, Y, weights) == pytest.approx(best, rel=1e-6)


def test_many_categories_are_parted_optimally_for_two_items():
    random = np.random.default_rng(0)
    kind = random.integers(0, 40, 4000)
    first_wins = random.random(4000) < random.random(40)[kind]
    Y = np.where(first_wins[:, None], [1.0, 2.0], [2.0, 1.0])
    frame = pd.DataFrame({"kind": kind.astype(str)})
    leaves = CRITRanker(max_depth=1, ccp_alpha=0).fit(frame, Y).apply(frame)
    # With one target, the best subset is a cut of the categories ordered by their means.
    means = pd.Series(first_wins).groupby(kind).transform("mean").to_numpy()
    ones = np.ones(4000)
    best = min(partition_cost(means <= mean, Y, ones) for mean in np.unique(means))
    assert partition_cost(leaves, Y, ones) == pytest.approx(best)


@pytest.mark.parametrize("n_categories", [50, 300, 1000])
def test_noise_with_many_categories_loses_to_a_weak_signal(n_categories):
    for seed in range(5):
        random = np.random.default_rng(seed)
        group = random.integers(0, 2, 1000)
        utility = random.normal(size=(1000, 4)) + 0.5 * group[:, None] * [1, 0, 0, -1]
        noise = random.integers(0, n_categories, 1000).astype(str)
        frame = pd.DataFrame({"noise": noise, "group": group})
        stump = CRITRanker(max_depth=1, ccp_alpha=0).fit(frame, utility.argsort().argsort() + 1)
        assert stump.feature_importances_.tolist() == [0, 1]


def test_whole_weights_equal_repeated_rows():
    X, Y = noisy_rankings(200, 3, 5)
    repeats = np.random.default_rng(0).integers(0, 4, 200)
    weighted = CRITRanker(ccp_alpha=0.01).fit(X, Y, repeats)
    repeated = CRITRanker(ccp_alpha=0.01).fit(X.repeat(repeats, 0), Y.repeat(repeats, 0))
    seen = X[repeats > 0]
    assert np.array_equal(weighted.predict_pairwise(seen), repeated.predict_pairwise(seen))


def test_histogram_splitter_is_exact_for_features_of_few_values():
    X, Y = noisy_rankings(3000, 4, 5)
    X = (X * 20).round()
    exact, histogram = (
        without_reasons(CRITRanker(splitter=splitter, ccp_alpha=0).fit(X, Y).model_)
        for splitter in ("exact", "histogram")
    )
    assert exact == histogram


@pytest.mark.parametrize("splitter", ["exact", "histogram", "random"])
def test_rows_are_scored_in_the_leaves_that_they_were_fitted_in(splitter):
    # More distinct values than 16-bit levels hold, some of them missing.
    X, Y = noisy_rankings(70_000, 2, 3)
    X[::11, 0] = np.nan
    tree = CRITRanker(splitter=splitter, min_samples_leaf=20, ccp_alpha=0, random_state=0).fit(X, Y)
    nodes = _core.tree_nodes(tree.model_._core)
    counts = np.bincount(tree.apply(X), minlength=len(nodes["left"]))
    assert np.array_equal(counts, np.where(nodes["left"] < 0, nodes["n_rows"], 0))
    assert counts[counts > 0].min() >= 20


def subtrees(nodes, at):
    """The (cost, number of leaves) of every way to prune below a node."""
    own = [(nodes["weight"][at] / nodes["weight"][0] * nodes["dispersion"][at], 1)]
    if nodes["left"][at] < 0:
        return own
    left, right = subtrees(nodes, nodes["left"][at]), subtrees(nodes, nodes["right"][at])
    return own + [(a + b, m + n) for a, m in left for b, n in right]


@pytest.mark.parametrize("seed", range(4))
def test_pruned_tree_has_the_least_penalised_dispersion_of_all_subtrees(seed):
    X, Y = noisy_rankings(80, 3, 4, seed=seed, noise=2)
    whole = CRITRanker(max_depth=4, ccp_alpha=0).fit(X, Y)
    options = subtrees(_core.tree_nodes(whole.model_._core), 0)
    for alpha in np.geomspace(0.002, 0.2, 12):
        least = min(dispersion + alpha * size for dispersion, size in options)
        reached = {}
        for pruning in ("weakest_link", "sibling"):
            leaves = CRITRanker(max_depth=4, ccp_alpha=alpha, pruning=pruning).fit(X, Y).apply(X)
            reached[pruning] = partition_cost(leaves, Y, np.ones(80)) / 80 + alpha * len(
                set(leaves)
            )
        assert reached["weakest_link"] == pytest.approx(least, rel=1e-6)
        assert reached["sibling"] >= least * (1 - 1e-6)


def test_sibling_pruning_takes_the_best_tree_met_while_merging_the_cheapest_leaves():
    X, Y = noisy_rankings(120, 3, 4, noise=2)
    weights = np.random.default_rng(0).uniform(0.5, 1.5, 120)
    whole = CRITRanker(max_depth=4, ccp_alpha=0).fit(X, Y, weights)
    nodes = _core.tree_nodes(whole.model_._core)
    costs = nodes["weight"] / nodes["weight"][0] * nodes["dispersion"]
    children = {
        at: {*pair} for at, pair in enumerate(zip(nodes["left"], nodes["right"], strict=True))
    }
    leaves = set(np.flatnonzero(nodes["left"] < 0))
    met = [(costs[list(leaves)].sum(), len(leaves))]
    while leaves != {0}:
        twigs = [at for at in children if children[at] <= leaves]
        cheapest = min(twigs, key=lambda at: costs[at] - costs[list(children[at])].sum())
        leaves = leaves - children[cheapest] | {cheapest}
        met.append((costs[list(leaves)].sum(), len(leaves)))
    for alpha in np.geomspace(0.002, 0.1, 10):
        tree = CRITRanker(max_depth=4, ccp_alpha=alpha, pruning="sibling").fit(X, Y, weights)
        assert len(set(tree.apply(X))) == min(met, key=lambda m: m[0] + alpha * m[1])[1]


def test_pruning_path_is_that_of_scikit_learn():
    X, Y = noisy_rankings(500, 3, 4)
    limits = {"max_depth": 4, "min_samples_leaf": 10}
    ours = CRITRanker(**limits, ccp_alpha=0).fit(X, Y).pruning_path_
    theirs = DecisionTreeRegressor(**limits).cost_complexity_pruning_path(X, indicators(Y))
    # scikit-learn averages over the six pairs where dispersion sums.
    assert ours["ccp_alpha"] == pytest.approx(6 * theirs.ccp_alphas)
    assert ours["dispersion"] == pytest.approx(6 * theirs.impurities)


def test_cross_validation_finds_the_true_cells_in_noise():
    random = np.random.default_rng(0)
    X = random.random((3000, 4))
    cell = (X[:, 0] > 0.5) * (1 + (X[:, 1] > 0.5))
    centres = np.array([[0, 1, 2, 3], [3, 0, 1, 2], [2, 3, 0, 1]])
    Y = (centres[cell] + random.normal(size=(3000, 4))).argsort().argsort() + 1
    tree = CRITRanker(random_state=0).fit(X, Y)
    assert np.mean((tree.predict(X) == centres[cell] + 1).all(axis=1)) > 0.99
    assert len(set(tree.apply(X))) < 10 < tree.pruning_path_["n_leaves"][0]


def test_leaf_that_never_saw_a_pair_borrows_it_from_its_parent():
    X = np.repeat([[0.0], [1.0]], 20, axis=0)
    Y = np.repeat([[2, 3, 1], [2, 1, np.nan]], 20, axis=0)
    pairs = CRITRanker(ccp_alpha=0).fit(X, Y).predict_pairwise([[1.0]])[0]
    assert (pairs[1, 0], pairs[2, 0], pairs[2, 1]) == (1, 1, 1)


def test_gss_tree_splits_first_on_occupation(shared):
    table = pd.read_csv(shared / "data/surveys/gss_job_values.csv")
    tree = CRITRanker(max_depth=5, min_samples_leaf=100, ccp_alpha=0)
    nodes = _core.tree_nodes(tree.fit(table.iloc[:, :-5], table.iloc[:, -5:]).model_._core)
    assert table.columns[nodes["feature"][0]] == "occupation"
