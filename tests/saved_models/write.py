"""Write the saved models that every later version must load and score alike.

Each NAME.rkm is fitted on made-up shoppers. NAME.csv holds its ranks and its pairwise
probabilities for the rows of records.csv. Files that exist are never written again: for a new
format, change FOLDER; for a new kind of model, add it to `rankers`.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import rankmedian as rm

HERE = Path(__file__).resolve().parent
FOLDER = HERE / "format1"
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


def rankers():
    forest = {"n_estimators": 5, "min_samples_leaf": 8, "random_state": 0}
    return {
        "tree": rm.CRITRanker(max_depth=4, min_samples_leaf=5, ccp_alpha=0),
        "forest": rm.ForestRanker(**forest),
        "forest_hard_votes": rm.ForestRanker(voting="hard", consensus="kemeny", **forest),
        "forest_with_ties": rm.ForestRanker(allow_ties=True, **forest),
        "boosting": rm.BoostingRanker(
            n_estimators=6, max_depth=3, learning_rate=0.5, early_stopping=False, random_state=0
        ),
        "neighbors": rm.KNeighborsRanker(n_neighbors=5, algorithm="kd_tree"),
        "neighbors_by_distance": rm.KNeighborsRanker(
            n_neighbors=4, p=1, weights="distance", unranked="last", algorithm="brute"
        ),
        "linear": rm.LinearRanker(alpha=1.0, consensus="borda"),
        "kmeans_plackett_luce": rm.KMeansPlackettLuceRanker(n_clusters=3, random_state=0),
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
    first, second = np.triu_indices(len(ITEMS), 1)
    pairs = [f"{ITEMS[i]} before {ITEMS[j]}" for i, j in zip(first, second, strict=True)]
    FOLDER.mkdir(exist_ok=True)
    for name, ranker in rankers().items():
        path = FOLDER / f"{name}.rkm"
        if path.exists():
            continue
        ranker.fit(X, Y, sample_weight=weights).save(path)
        table = pd.DataFrame(ranker.predict(rows), columns=ITEMS)
        table[pairs] = ranker.predict_pairwise(rows)[:, first, second]
        table.to_csv(path.with_suffix(".csv"), index=False, lineterminator="\n")
        print(f"{path.name}: {path.stat().st_size} bytes")


if __name__ == "__main__":
    main()
