"""rankmedian demo"""

import tempfile
from dataclasses import replace
from pathlib import Path

import rankmedian

from ._learners import baseline_ranks
from ._terminal import progress_bar, say, say_table

_HELD_OUT = 0.3
_EXAMPLES = 3


def demo() -> None:
    """Fit, explain, score, save and reload models on a small study that needs no download."""
    with progress_bar("Fitting"):
        import numpy as np
        import pandas as pd

        from rankmedian.datasets import load_blood_panel
        from rankmedian.io import RankingData

        from ._predictions import spell_orders
        from ._scores import compare, say_scores

        X, Y = load_blood_panel()
        items = list(Y.columns)
        study = RankingData(X, Y.to_numpy(float), None, items, "unknown", pd.DataFrame())
        test = np.random.RandomState(0).permutation(len(X)) < _HELD_OUT * len(X)
        rankers = {
            "tree": rankmedian.CRITRanker(max_depth=2, min_samples_leaf=30, ccp_alpha=0),
            "forest": rankmedian.ForestRanker(random_state=0),
        }
        for ranker in rankers.values():
            ranker.fit(X[~test], Y[~test])

    say(
        f"A diabetes study (Efron, Hastie, Johnstone and Tibshirani, 2004) measured {len(items)} "
        f"blood serum\nvalues in {len(X)} patients. Which stand highest for a patient, in standard "
        f"units, given only\n{', '.join(X.columns[:-1])} and {X.columns[-1]}?"
    )
    say(f"\nA small tree, fitted on {np.sum(~test)} patients:\n")
    say(rankers["tree"].export_text().rstrip())

    say(f"\nScores on the other {np.sum(test)} patients:\n")
    held_out = replace(study, X=X[test], Y=study.Y[test])
    baseline = np.tile(baseline_ranks(study, ~test), (len(held_out.Y), 1))
    predicted = {name: ranker.predict(held_out.X) for name, ranker in rankers.items()}
    say_scores(compare(held_out, baseline, predicted))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forest.rkm")
        rankers["forest"].save(path)
        model = rankmedian.load(path)
        say(f"\nThe forest, saved ({path.stat().st_size / 1000:,.0f} kB) and loaded again:\n")
    patients = held_out.X[:_EXAMPLES]
    orders = [spell_orders(ranks, items) for ranks in (model.predict(patients), held_out.Y)]
    for patient, guess, truth in zip(patients.to_dict("records"), *orders, strict=False):
        say(", ".join(f"{name} {_figure(value)}" for name, value in patient.items()))
        say_table([["  predicted", guess], ["  measured", truth]], "<<")
    say("\nOn your own file: rankmedian fit survey.csv --items tea,coffee,milk -o model.rkm")


def _figure(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
