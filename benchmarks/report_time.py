"""How long a report takes on one thread."""

import time
import warnings

import numpy as np
from intervals import noise
from known_surveys import World

from rankmedian import report

PEOPLE, COLUMNS = 1000, 400
WORLDS = {
    "complete, 10 items": World(PEOPLE, items=10),
    "top 3 of 20": World(PEOPLE, items=20, top=3),
    "best and worst of 4 among 14, 10 rows each": World(
        PEOPLE, items=14, rows=10, shown=4, best_worst=True
    ),
}


def main():
    warnings.simplefilter("ignore", UserWarning)
    print(f"| {PEOPLE:,} people, {COLUMNS} columns | seconds |\n|---|---|")
    for name, world in WORLDS.items():
        random = np.random.default_rng(0)
        X = noise(random, PEOPLE, COLUMNS)
        survey = world.draw(random, boost=X["q0"].to_numpy() + (X["q4"] == "yes").to_numpy())
        X = X.loc[X.index.repeat(world.rows)].reset_index(drop=True)
        start = time.perf_counter()
        report.from_rankings(X, **survey, n_jobs=1)
        print(f"| {name} | {time.perf_counter() - start:.0f} |", flush=True)


if __name__ == "__main__":
    main()
