"""How often the intervals of summaries and reports hold the truth, and their tests are wrong."""

import argparse
import warnings

import numpy as np
import pandas as pd
from known_surveys import World
from scipy.stats import rankdata

import rankmedian
from rankmedian.report._crosstabs import crosstab
from rankmedian.report._differences import differences
from rankmedian.report._groups import Groups
from rankmedian.report._held_out import Part, held_out
from rankmedian.report._overall import chances_against, overall
from rankmedian.report._report import _request

STATISTICS = ["mean_rank", "first", "top_three", "worth"]


WORLDS = {
    "complete, 10 people": World(10),
    "complete, 30 people": World(30),
    "complete, 300 people": World(300),
    "all items alike": World(100, spread=0),
    "near unanimity": World(30, spread=8),
    "30 items": World(100, items=30, spread=3),
    "ties": World(100, ties=True),
    "weights, 30 people": World(30, weighted=True),
    "weights, 300 people": World(300, weighted=True),
    "top 2 of 6": World(50, top=2),
    "3 of 10 shown": World(100, items=10, shown=3),
    "8 people, 10 rows each": World(8, rows=10),
    "60 people, 5 rows each": World(60, rows=5),
    "40 people, 5 rows each, 3 shown, weights": World(40, rows=5, shown=3, weighted=True),
    "30 people, 20 duels each": World(30, items=10, rows=20, shown=2),
    "600 duels among 60 items": World(600, items=60, shown=2),
}
REPORTED = {
    "complete": World(100),
    "ties, weights": World(100, ties=True, weighted=True),
    "top 2 of 6": World(100, top=2),
    "best and worst of 4, 3 rows each": World(100, rows=3, shown=4, best_worst=True),
    "choices among 3, 3 rows each, weights": World(100, rows=3, shown=3, top=1, weighted=True),
    "5 duels each": World(100, rows=5, shown=2),
}


def holds(low, high, truth):
    """For each interval that is given."""
    low, high, truth = np.broadcast_arrays(low, high, truth)
    return ((low <= truth + 1e-9) & (truth - 1e-9 <= high))[~np.isnan(low)].tolist()


def coverage(world, trials, truth_rows=1_000_000):
    """The share of intervals that hold the truth. For ranks, that all of a sample's do."""
    truth = world.truth(truth_rows)
    best, worst = (rankdata(-world.means, way) for way in ("min", "max"))
    random = np.random.default_rng(1)
    hits = {name: [] for name in ["rank", *STATISTICS]}
    for trial in range(trials):
        table = rankmedian.summarize(**world.draw(random), random_state=trial)
        hits["rank"].append(((table.rank_low <= best) & (table.rank_high >= worst)).all())
        for name in STATISTICS:
            hits[name] += holds(table[f"{name}_low"], table[f"{name}_high"], truth[name])
    return {name: float(np.mean(each)) for name, each in hits.items() if each}


def false_alarms(world, trials):
    """The share of p-values of at most 0.05, where three parts of unequal size rank alike."""
    random = np.random.default_rng(2)
    by = np.repeat(np.searchsorted([0.2, 0.5], np.arange(world.people) / world.people), world.rows)
    tables = (
        rankmedian.summarize(**world.draw(random), by=by, random_state=trial)
        for trial in range(trials)
    )
    return float(np.mean([table.attrs["p_value"] <= 0.05 for table in tables]))


def alarms_of_camps(trials):
    """The same for 100 people in two opposite camps beside 500 who rank at random. Every item has
    the same mean rank in both."""
    random, by = np.random.default_rng(3), np.repeat([0, 1], [100, 500])
    alarms = 0
    for trial in range(trials):
        Y = rankdata(random.random((600, 6)), axis=1)
        Y[:100] = np.where(random.random((100, 1)) < 0.5, np.arange(1, 7), np.arange(6, 0, -1))
        alarms += rankmedian.summarize(Y, by=by, random_state=trial).attrs["p_value"] <= 0.05
    return alarms / trials


def noise(random, people, columns=30):
    """Numbers, skewed counts, scales, categories and rare ticks, some with missing values."""
    draws = [
        lambda: random.normal(size=people),
        lambda: random.poisson(0.5, people),
        lambda: np.where(random.random(people) < 0.1, np.nan, random.integers(1, 6, people)),
        lambda: random.choice(list("abcdef"), people, p=[0.4, 0.3, 0.15, 0.08, 0.05, 0.02]),
        lambda: random.choice(["yes", "no"], people),
        lambda: random.random(people) < 0.08,
    ]
    return pd.DataFrame({f"q{at}": draws[at % len(draws)]() for at in range(columns)})


def start_report(survey, X, seed):
    """What a report works from, and its overall figures."""
    said = {name: value for name, value in survey.items() if name != "Y"} | {"counts": None}
    request = _request(X, survey["Y"], {}, said, (), None, seed, 1)
    return request, overall(request.sample, seed)


def claims(world, trials):
    """The share of reports on columns of noise in which a column differs or a model is better.
    All else that a report says of columns rests on these two."""
    random, claimed = np.random.default_rng(4), 0
    for trial in range(trials):
        X = noise(random, world.people)
        request, everyone = start_report(
            world.draw(random), X.loc[X.index.repeat(world.rows)], trial
        )
        sample, columns = request.sample, request.columns
        claimed += bool(
            differences(sample, columns, [], everyone, trial, 1).differing
            or held_out(Part(sample, columns), trial, 1).best
        )
    return claimed / trials


def finds(world, trials, people=1000):
    """The share of reports that find a region beside five columns of noise. Both regions have one
    order, but in one the odds of the first item are 3.2 times as high, as 68% is to 40%."""
    random, found = np.random.default_rng(5), 0
    for trial in range(trials):
        X = noise(random, people, 5).assign(region=random.integers(2, size=people))
        survey = world.draw(random, people, np.log(3.2) * X["region"].to_numpy())
        request, everyone = start_report(survey, X.loc[X.index.repeat(world.rows)], trial)
        tests = differences(request.sample, request.columns, [], everyone, trial, 1).tests
        found += tests["differs"]["region"]
    return found / trials


def coverage_of_report(world, trials, truth_rows=1_000_000):
    """Of crosstabs of two like groups, of their changes, of those of a panel in which half of the
    answers are given again, and of the chances against a reference. Each is that of its worst
    figure. `marks` is the share of tables with a mark, were they not hidden by the test."""
    truth, random = world.truth(truth_rows), np.random.default_rng(6)
    hits = {name: {} for name in ("groups", "changes", "panel", "reference")}
    marks = []
    person = np.repeat(np.arange(world.people), world.rows)
    for trial in range(trials):
        survey = world.draw(random)
        request, everyone = start_report(survey, None, trial)
        sample, figures = request.sample, everyone.question.titles
        chances = chances_against(sample, everyone, world.items - 1).loc[sample.items[:-2]]
        hits["reference"].setdefault("chance", []).extend(
            holds(chances["chance_low"], chances["chance_high"], truth["chance"][:-2])
        )
        codes = (person >= 0.35 * world.people).astype(np.uint8)
        table = crosstab(sample, Groups("", ["a", "b"], codes), figures, sample.items, 1)

        again, fresh = random.random(len(person)) < 0.5, world.draw(random)
        both = {"groups": np.tile(person, 2)}
        for name in ("Y", "sample_weight", "available"):
            if survey[name] is not None:
                later = np.where(again, survey[name].T, fresh[name].T).T
                both[name] = np.concatenate([survey[name], later])
        panel = start_report(survey | both, None, trial)[0].sample
        waves = Groups("", ["a", "b"], np.repeat(np.uint8([0, 1]), len(person)))
        changes = {"changes": table, "panel": crosstab(panel, waves, figures, sample.items, 1)}
        for figure in figures:
            _, low, high = np.moveaxis(table.estimates[figure], -1, 0)
            hits["groups"].setdefault(figure, []).extend(holds(low, high, truth[figure]))
            for name, each in changes.items():
                hits[name].setdefault(figure, []).extend(holds(*each.changes[figure].T[1:], 0))
            marks.append(table.is_higher[figure].any())
    worst = {name: float(min(map(np.mean, each.values()))) for name, each in hits.items()}
    return worst | {"marks": float(np.mean(marks))}


def say_row(cells):
    texts = (cell if isinstance(cell, str) else f"{100 * cell:.1f}" for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def say_heading(cells):
    say_row(cells)
    print("|---" * len(cells) + "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--only", default="", help="a part of the names of the worlds to run")
    parts = ["summaries", "intervals", "claims", "finds"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    trials = arguments.trials
    warnings.simplefilter("ignore", UserWarning)
    summarised, reported = (
        {name: world for name, world in worlds.items() if arguments.only in name}
        for worlds in (WORLDS, REPORTED)
    )
    if "summaries" in arguments.parts:
        names = ["rank", *STATISTICS]
        say_heading(["survey", *(f"`{name}`" for name in names), "alarms"])
        for name, world in summarised.items():
            shares = coverage(world, trials)
            say_row([name, *(shares.get(each, "") for each in names), false_alarms(world, trials)])
        say_row(["two camps beside chance", *[""] * len(names), alarms_of_camps(trials)])
    if "intervals" in arguments.parts:
        say_heading(["survey", "groups", "changes", "panel", "reference", "marks"])
        for name, world in reported.items():
            say_row([name, *coverage_of_report(world, trials).values()])
    for measure in (claims, finds):
        if measure.__name__ in arguments.parts:
            say_heading(["survey", measure.__name__])
            for name, world in reported.items():
                say_row([name, measure(world, trials)])


if __name__ == "__main__":
    main()
