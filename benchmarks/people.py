"""People's worths against an oracle, how often the right number of classes is found, and speed."""

import argparse
import warnings
from dataclasses import dataclass, replace
from time import process_time

import numpy as np
from scipy.sparse import coo_array
from scipy.special import logsumexp, softmax

import rankmedian

HELD_OUT_TASKS = 3
ORACLE_STEPS = 3000


@dataclass(frozen=True)
class World:
    """People with log-worths of their own, and the tasks that they are set."""

    people: int = 300
    items: int = 13
    tasks: int = 10
    shown: int = 4
    #: "best-worst", "ranking", "top 3", "choice", "ratings" or "duel".
    evidence: str = "best-worst"
    #: "gumbel" is Plackett and Luce's law, and "normal" Thurstone's. "mallows" has one true order.
    #: "reversed" ranks from the worst up. With "sequential", only the worst is picked that way.
    law: str = "gumbel"
    #: The standard deviations of a log-worth: over the items of a class, from factors that move
    #: items together, and from independent tastes.
    centre: float = 1.0
    together: float = 0.0
    factors: int = 3
    alone: float = 0.0
    shares: tuple[float, ...] = (1.0,)

    def population(self, random):
        """Each class's means, and a root of the covariance within a class."""
        means = self.centre * random.normal(size=(len(self.shares), self.items))
        loadings = random.normal(size=(self.items, self.factors)) / np.sqrt(self.factors)
        return means, np.c_[self.together * loadings, self.alone * np.eye(self.items)]

    def draw(self, random, means, root):
        """People's log-worths, and the items of each of their tasks, best first."""
        classes = random.choice(len(means), self.people, p=self.shares)
        own = means[classes] + random.normal(size=(self.people, root.shape[1])) @ root.T
        shown = random.random((self.people, self.tasks, self.items)).argsort()[..., : self.shown]
        values = np.take_along_axis(own[:, None], shown, -1)
        utility = self.utility(random, values)
        order = np.argsort(-utility)
        return own, np.take_along_axis(shown, order, -1), np.take_along_axis(utility, order, -1)

    def utility(self, random, values):
        if self.law == "normal":
            return values + random.normal(0, np.pi / np.sqrt(6), values.shape)
        if self.law == "reversed":
            return values - random.gumbel(size=values.shape)
        if self.law == "mallows":
            # Each item in turn passes a geometric number of the better ones.
            places = np.zeros(values.shape)
            for at in range(1, self.shown):
                chances = 0.6 ** np.arange(at, -1, -1)
                new = random.choice(at + 1, (*values.shape[:-1], 1), p=chances / chances.sum())
                places[..., :at] += places[..., :at] >= new
                places[..., at : at + 1] = new
            return -np.take_along_axis(places, np.argsort(-values).argsort(), -1)
        utility = values + random.gumbel(size=values.shape)
        if self.law == "sequential":
            is_best = utility == utility.max(-1, keepdims=True)
            return np.where(is_best, np.inf, values - random.gumbel(size=values.shape))
        return utility

    def arguments(self, order, utility):
        """Those of `person_worths`, for the tasks of `draw`."""
        rows = np.repeat(np.arange(order[..., 0].size), self.shown)
        shape = (rows[-1] + 1, self.items)
        ranks = np.broadcast_to(np.arange(1.0, self.shown + 1), order.shape).copy()
        found = {"groups": np.repeat(np.arange(self.people), order.shape[1])}
        if self.evidence == "best-worst":
            ranks[..., 1:-1] = 2
            found["ties"] = "unknown"
        elif self.evidence in ("top 3", "choice"):
            ranks[..., 3 if self.evidence == "top 3" else 1 :] = np.nan
            offered = coo_array((np.ones(len(rows), bool), (rows, order.ravel())), shape)
            found |= {"unranked": "last", "available": offered}
        elif self.evidence == "ratings":
            ranks = 3 - np.clip(np.round(utility / 1.5), -2, 2)
            found["ties"] = "equal"
        elif self.evidence == "duel":
            ranks[utility[..., 0] - utility[..., 1] < 0.5] = 1
            found["ties"] = "equal"
        return found | {"Y": coo_array((ranks.ravel(), (rows, order.ravel())), shape)}

    def survey(self, seed):
        random = np.random.default_rng(seed)
        return self.arguments(*self.draw(random, *self.population(random))[1:])


def best_worst_log_likelihood(world, values):
    """Of each person's tasks, from the log-worths of the items, best first and worst last."""
    worths = np.exp(values)
    chances = worths[..., 0] / worths.sum(-1)
    if world.law == "sequential":
        chances *= 1 / worths[..., -1] / (1 / worths[..., 1:]).sum(-1)
    else:
        # The last item outlasts all others, by inclusion and exclusion.
        middle = world.shown - 2
        subsets = np.arange(2**middle) >> np.arange(middle)[:, None] & 1
        terms = worths[..., -1:] / (worths[..., -1:] + worths[..., 1:-1] @ subsets)
        chances *= np.maximum(terms @ (-1.0) ** subsets.sum(0), 1e-300)
    return np.log(chances).sum(-1)


def oracle_chances(world, means, root, fitted, offered, random):
    """The posterior chances of each later pick, knowing the population and the law of answers."""

    def at(own, tasks):
        return np.take_along_axis(own[:, None], tasks, -1)

    if not root.any():
        everyone = [np.tile(mean, (world.people, 1)) for mean in means]
        fits = np.array([best_worst_log_likelihood(world, at(own, fitted)) for own in everyone])
        fits += np.log(world.shares)[:, None]
        weights = np.exp(fits - logsumexp(fits, 0))[..., None, None]
        return (weights * [softmax(at(own, offered), -1) for own in everyone]).sum(0)
    # Metropolis steps that leave the prior as it is (Crank and Nicolson's), for all people at once.
    (mean,) = means
    offset = np.zeros((world.people, world.items))
    fit = best_worst_log_likelihood(world, at(mean + offset, fitted))
    chances = 0
    for step in range(ORACLE_STEPS):
        angle = random.uniform(0.1, 0.6)
        fresh = random.normal(size=(world.people, root.shape[1])) @ root.T
        proposal = np.cos(angle) * offset + np.sin(angle) * fresh
        new_fit = best_worst_log_likelihood(world, at(mean + proposal, fitted))
        taken = new_fit - fit > -random.exponential(size=world.people)
        offset[taken], fit[taken] = proposal[taken], new_fit[taken]
        if step >= ORACLE_STEPS // 10 and step % 5 == 0:
            chances += softmax(at(mean + offset, offered), -1)
    return chances


def name_picks(world, seed):
    """The shares of held-out picks that three predictions name; the learned and the true spread."""
    random = np.random.default_rng(seed)
    means, root = world.population(random)
    own, order, utility = replace(world, tasks=world.tasks + HELD_OUT_TASKS).draw(
        random, means, root
    )
    fitted, picked = order[:, : world.tasks], order[:, world.tasks :, 0]
    offered = np.sort(order[:, world.tasks :])
    survey = world.arguments(fitted, utility[:, : world.tasks])
    worths = rankmedian.person_worths(**survey, random_state=seed)
    common = rankmedian.fit_plackett_luce(survey["Y"], ties="unknown")
    predictions = [
        common[offered],
        np.take_along_axis(worths.to_numpy()[:, None], offered, -1),
        oracle_chances(world, means, root, fitted, offered, random),
    ]
    named = [np.take_along_axis(offered, each.argmax(-1)[..., None], -1) for each in predictions]
    spread = np.sqrt(np.mean(np.square(list(worths.attrs["spread"].values()))))
    true_spread = np.sqrt((own - own.mean(1, keepdims=True)).var(0).mean())
    return [*(np.mean(each[..., 0] == picked) for each in named), spread, true_spread]


THREE = (0.5, 0.3, 0.2)
CORRELATED = World(together=1.2, alone=0.7)
PANELS = {
    "three factors and tastes": CORRELATED,
    "the same, worst picked second": replace(CORRELATED, law="sequential"),
    "a full covariance": World(together=1.5, factors=13),
    "independent tastes": World(alone=1.0),
    "one strong factor": World(together=2.0, factors=1),
    "three classes": World(shares=THREE, centre=1.5),
    "five classes": World(shares=(0.2,) * 5, centre=1.5),
    "nobody differs": World(),
    "100 people": replace(CORRELATED, people=100),
    "1,000 people, 3 tasks": replace(CORRELATED, people=1000, tasks=3),
    "30 items, 5 shown, 15 tasks": replace(CORRELATED, items=30, shown=5, tasks=15),
}
#: One answer a person says less, so these classes lie further apart.
SINGLE = World(people=1000, items=10, shown=10, tasks=1, evidence="ranking", centre=1.5)
MANY = replace(SINGLE, people=20000, items=6, shown=6)
KINDS = {
    "best-worst, 300 people, 10 tasks": World(),
    "the same, worst picked second": World(law="sequential"),
    "the same, Thurstone, 2,000 people": World(2000, law="normal"),
    "choices, 500 people, 12 tasks": World(people=500, tasks=12, evidence="choice"),
    "duels with draws, 300 people, 25 each": World(tasks=25, shown=2, evidence="duel"),
    "one ranking of 10 items, 1,000 people": SINGLE,
    "the same, top 3 only": replace(SINGLE, evidence="top 3"),
    "the same, as ratings": replace(SINGLE, evidence="ratings"),
    "the same, Thurstone": replace(SINGLE, law="normal"),
    "the same, from the worst up": replace(SINGLE, law="reversed"),
    "the same, Mallows": replace(SINGLE, law="mallows"),
    "one ranking of 6 items, 20,000 people, Thurstone": replace(MANY, law="normal"),
    "the same 20,000, Mallows": replace(MANY, law="mallows"),
    "one ranking of 8 items, 1,000 people, closer classes": World(1000, 8, 1, 8, "ranking"),
}
TIMED = {
    "best-worst, 1,000 people, 13 tasks": replace(CORRELATED, people=1000, tasks=13),
    "the same, three classes": World(1000, tasks=13, shares=THREE),
    "20,000 rankings of 5 items": World(20000, 5, 1, 5, "ranking", shares=THREE),
    "20,000 rankings of 10 items": World(20000, 10, 1, 10, "ranking", shares=THREE),
    "1,000 people, 40 duels of 200 items": World(1000, 200, 40, 2, "duel", together=1, alone=0.5),
    "best-worst of all 20 items, 1,000 people": World(1000, 20, 1, 20, shares=THREE),
    "top 3 of 100 items, 5,000 people": World(5000, 100, 1, 100, "top 3", together=1),
}


def print_worths(draws):
    print("| panel | one ranking | own worths | oracle | gap | learned spread | true spread |")
    for name, world in PANELS.items():
        common, own, oracle, *spreads = np.mean([name_picks(world, s) for s in range(draws)], 0)
        cells = [f"{value:.3f}" for value in (common, own, oracle, oracle - own)]
        print("|", " | ".join([name, *cells, *(f"{s:.2f}" for s in spreads)]), "|", flush=True)


def print_classes(draws):
    print("| survey | one population | without `misfit` | three classes |")
    for name, world in KINDS.items():
        one, three = (
            [
                rankmedian.latent_classes(**each.survey(seed), random_state=0)
                for seed in range(draws)
            ]
            for each in (world, replace(world, shares=THREE))
        )
        # Misfit is measured only for a number of classes that has gained beyond its noise.
        unaided = sum(found.held_out["misfit"].isna().all() for found in one)
        cells = [name, count_right(one, 1), str(unaided), count_right(three, 3)]
        print("|", " | ".join(cells), "|", flush=True)


def count_right(results, n_classes):
    wrong = sorted(each.n_classes for each in results if each.n_classes != n_classes)
    others = f" (else {', '.join(map(str, wrong))})" if wrong else ""
    return f"{len(results) - len(wrong)}{others}"


def print_times(_draws):
    print("| survey | `person_worths` | `latent_classes` | classes |")
    for name, world in TIMED.items():
        survey, cells = world.survey(0), []
        for function in (rankmedian.person_worths, rankmedian.latent_classes):
            start = process_time()
            result = function(**survey, random_state=0, n_jobs=1)
            cells.append(f"{process_time() - start:.1f} s")
        print("|", " | ".join([name, *cells, str(result.n_classes)]), "|", flush=True)


def main():
    tables = {"worths": print_worths, "classes": print_classes, "times": print_times}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    parser.add_argument("--draws", type=int, default=10)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*only one answer")
    for name in [arguments.only] if arguments.only else tables:
        tables[name](arguments.draws)
        print()


if __name__ == "__main__":
    main()
