"""Write the saved models that every later version must load and score alike.

Each NAME.rkm is fitted on made-up shoppers. NAME.csv holds its ranks, its pairwise
probabilities and, in later files, its first choices for the rows of records.csv. Files that exist
are never written again: for a new format, change FOLDER; for a new kind of model, add it to
`rankers`.
"""

import struct
import tempfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import rankmedian as rm

HERE = Path(__file__).resolve().parent
FOLDER = HERE / "format3"
ITEMS = ["tea", "café", "juice", "water"]
REGIONS = np.array(["north", "east", "süd", "west"])


def shoppers(n_rows, seed):
    """Missing values, a few categories and many, ties, unranked items and weights."""
    random = np.random.default_rng(seed)
    age, spend = random.integers(18, 80, n_rows), random.lognormal(3, 1, n_rows).round(2)
    region, shop = random.integers(4, size=n_rows), random.integers(36, size=n_rows)
    X = pd.DataFrame(
        {
            "age": np.where(random.random(n_rows) < 0.1, np.nan, age),
            "spend": spend,
            "region": REGIONS[region],
            "shop": [f"s{number}" for number in shop],
        }
    )
    dislike = np.column_stack([(80 - age) / 20, np.log1p(spend) - 2, region % 3, 3 * (shop % 2)])
    dislike = (2 * dislike + random.normal(size=dislike.shape)).round()
    Y = pd.DataFrame(dislike, columns=ITEMS).rank(axis=1, method="min")
    return X, Y.mask(random.random(Y.shape) < 0.05), random.uniform(0.5, 2, n_rows)


def as_exported(X, Y):
    """The same features, read from a file that gives every column some rules."""
    cells = X.assign(
        age=X.age.fillna(-99),
        spend=[f"{amount} €".replace(".", ",") for amount in X.spend],
        region=X.region.mask(X.index % 9 == 0, X.region.str.upper()),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shoppers.csv")
        cells.join(Y).to_csv(path, sep=";", index=False)
        read = rm.io.read_rankings(path, ITEMS, missing=["-99"]).X
    read["region"] = read.region.cat.as_ordered()
    return read


class WithoutJuice:
    def fit(self, X, Y, sample_weight):
        return rm.LinearRanker(alpha=1.0, unranked="last", ties="equal").fit(
            X, Y.assign(juice=np.nan), sample_weight, available=["tea", "café", "water"]
        )


class SmallBlend:
    """AutoRanker's forests are too large to keep, so this joins small members by docs/format.md."""

    def fit(self, X, Y, sample_weight):
        linear = rm.LinearRanker(alpha=1.0).fit(X, Y, sample_weight).model_
        scores = logit(linear.predict_pairwise(X).clip(1e-7, 1 - 1e-7)).sum(axis=2)
        stacked = X.assign(**dict(zip(ITEMS, scores.T / (len(ITEMS) - 1), strict=True)))
        forest = rm.ForestRanker(3, min_samples_leaf=8, random_state=0).fit(stacked, Y).model_

        start, first = self.split_at_predictor(linear)
        second = self.split_at_predictor(forest)[1]
        body = start + bytes([6, 2]) + struct.pack("<f?", 0.5, False) + first
        body += struct.pack("<f?", 0.75, True) + second
        body = body[:12] + struct.pack("<Q", len(body) + 4) + body[20:]
        blend = rm.Model(body + struct.pack("<I", zlib.crc32(body))).with_metadata({})

        members = np.array([linear.predict_pairwise(X), forest.predict_pairwise(stacked)])
        expected = expit(np.tensordot([0.5, 0.75], logit(members.clip(0.001, 0.999)), 1))
        np.testing.assert_allclose(blend.predict_pairwise(X), expected, atol=1e-4)
        return blend

    @staticmethod
    def split_at_predictor(model):
        start, mark, predictor = model.with_metadata({"end": 0}).to_bytes().partition(b'"end": 0}')
        return start + mark, predictor[:-4]


class Described:
    """Fits with the drinks' fixed attributes, and then adds water by its own."""

    def __init__(self, ranker):
        self.ranker = ranker

    def fit(self, X, Y, sample_weight):
        drinks = pd.DataFrame(
            {"sugar": [1, 4, 20, 0], "served": ["hot", "hot", "cold", None]}, ITEMS
        )
        self.ranker.fit(X[["age", "region"]], Y[ITEMS[:3]], sample_weight, attributes=drinks[:3])
        return self.ranker.model_.with_items(drinks[3:])


def prices(n_rows):
    """Attributes that vary by row, with no random draw."""
    waves = np.sin(np.arange(n_rows * len(ITEMS))).reshape(n_rows, -1)
    return {"price": (3 + waves).round(2), "cup": np.where(waves[::-1] > 0, "glass", "paper")}


def write_with_prices(X, Y, rows):
    """Its folder is apart, since each of its predictions needs attributes."""
    path = FOLDER / "with_prices" / "boosting.rkm"
    if path.exists():
        return
    path.parent.mkdir()
    attributes = prices(len(X))
    ranks = (Y + 6 * np.abs(attributes["price"] - 3)).rank(axis=1)
    ranker = rm.BoostingRanker(
        4, max_depth=3, learning_rate=0.5, early_stopping=False, random_state=0
    )
    ranker.fit(X[["age"]], ranks, attributes=attributes).save(path)
    shares = ranker.predict_first(rows, attributes=prices(len(rows)))
    pd.DataFrame(shares, columns=ITEMS).to_csv(
        path.with_suffix(".csv"), index=False, lineterminator="\n"
    )


def rankers():
    forest = {"n_estimators": 5, "min_samples_leaf": 8, "random_state": 0}
    few = {"max_depth": 3, "learning_rate": 0.5, "early_stopping": False, "random_state": 0}
    return {
        "boosting_with_attributes": Described(rm.BoostingRanker(8, **few)),
        "boosting_of_costs": rm.BoostingRanker(3, target="costs", **few),
        "forest_of_costs": rm.ForestRanker(target="costs", **forest),
        "tree": rm.CRITRanker(max_depth=4, min_samples_leaf=5, ccp_alpha=0),
        "forest": rm.ForestRanker(**forest),
        "forest_hard_votes": rm.ForestRanker(voting="hard", consensus="kemeny", **forest),
        "forest_with_ties": rm.ForestRanker(allow_ties=True, **forest),
        "boosting": rm.BoostingRanker(
            n_estimators=6, max_depth=3, learning_rate=0.5, early_stopping=False, random_state=0
        ),
        "forest_of_scores": rm.ForestRanker(leaves="scores", **forest),
        "boosting_of_scores": rm.BoostingRanker(
            6, learning_rate=0.5, early_stopping=False, leaves="scores", random_state=0
        ),
        "neighbors": rm.KNeighborsRanker(n_neighbors=5, algorithm="kd_tree"),
        "neighbors_by_distance": rm.KNeighborsRanker(
            n_neighbors=4, p=1, weights="distance", unranked="last", algorithm="brute"
        ),
        "linear": rm.LinearRanker(alpha=1.0, consensus="borda"),
        "kmeans_plackett_luce": rm.KMeansPlackettLuceRanker(n_clusters=3, random_state=0),
        "neighbors_with_unknown_ties": rm.KNeighborsRanker(n_neighbors=4, ties="unknown"),
        "linear_with_an_uncompared_item": WithoutJuice(),
        "blend": SmallBlend(),
        "student": rm.Student(5, max_depth=4, random_state=0),
        "student_with_ties": rm.Student(3, max_depth=3, allow_ties=True, random_state=0),
    }


def main():
    records = HERE / "records.csv"
    if not records.exists():
        rows = shoppers(24, seed=1)[0]
        rows.loc[0, ["region", "shop"]] = "unseen"
        rows.loc[1] = None
        rows.loc[2, "spend"] = 1e30
        rows.to_csv(records, index=False, lineterminator="\n")
    rows = pd.read_csv(records)
    X, Y, weights = shoppers(200, seed=0)
    X = as_exported(X, Y)
    first, second = np.triu_indices(len(ITEMS), 1)
    pairs = [f"{ITEMS[i]} before {ITEMS[j]}" for i, j in zip(first, second, strict=True)]
    FOLDER.mkdir(exist_ok=True)
    write_with_prices(X, Y, rows)
    for name, ranker in rankers().items():
        path = FOLDER / f"{name}.rkm"
        if path.exists():
            continue
        fitted = ranker.fit(X, Y, sample_weight=weights)
        fitted.save(path)
        table = pd.DataFrame(fitted.predict(rows), columns=ITEMS)
        table[pairs] = fitted.predict_pairwise(rows)[:, first, second]
        table[[f"{item} first" for item in ITEMS]] = fitted.predict_first(rows)
        table.to_csv(path.with_suffix(".csv"), index=False, lineterminator="\n")
        print(f"{path.name}: {path.stat().st_size} bytes")


if __name__ == "__main__":
    main()
