"""Measure the accuracy and fit time of every ranker, with default settings, beside its peers.

Prints Markdown tables. docs/accuracy.md explains the protocols.

    python benchmarks/accuracy.py
    python benchmarks/accuracy.py --protocols complete --sets iris wine --models forest auto
    python benchmarks/accuracy.py --models boosting --peers xgboost_on_pairs
"""

import argparse
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import protocols
from peers import PEERS
from threadpoolctl import threadpool_limits

import rankmedian
from rankmedian.metrics import kendall_distance, kendall_tau, tau_x

MODELS = {
    "kmeans": "KMeansPlackettLuceRanker",
    "tree": "CRITRanker",
    "neighbors": "KNeighborsRanker",
    "linear": "LinearRanker",
    "forest": "ForestRanker",
    "boosting": "BoostingRanker",
    "auto": "AutoRanker",
}
CALIBRATION_BINS = 10


@dataclass(frozen=True)
class Protocol:
    title: str
    sets: tuple[str, ...]
    metric: object
    hidden: float = 0
    ties: bool = False
    n_folds: int = protocols.N_FOLDS


PROTOCOLS = {
    "complete": Protocol("Complete rankings: Kendall tau", protocols.STANDARD_SETS, kendall_tau),
    "gss": Protocol("GSS survey: Kendall distance (lower is better)", ("gss",), kendall_distance),
    **{
        f"hidden{percent}": Protocol(
            f"{percent}% of training ranks hidden: Kendall tau",
            protocols.HIDDEN_RANK_SETS,
            kendall_tau,
            hidden=percent / 100,
        )
        for percent in (30, 60)
    },
    "ties": Protocol("Tied rankings: tau_x", protocols.TIED_SETS, tau_x, ties=True, n_folds=1),
}


def make_model(name, protocol, threads):
    if name in PEERS:
        return PEERS[name](threads, protocol.ties, survey=protocol.sets == ("gss",))
    model = getattr(rankmedian, MODELS[name])(allow_ties=protocol.ties, n_jobs=threads)
    return model.set_params(random_state=0) if "random_state" in model.get_params() else model


def calibration_error(probabilities, outcomes):
    """The mean gap between probability and frequency, in bins of equal width, by their sizes."""
    bins = np.minimum(probabilities * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)
    return np.abs(np.bincount(bins, probabilities - outcomes)).sum() / len(outcomes)


def measure(name, protocol, data_set, threads):
    """Return one model's score, calibration error and mean fit time on one data set."""
    X, Y = protocols.load(data_set)
    rows = getattr(X, "iloc", X)
    seen = protocols.hide_ranks(Y, protocol.hidden)
    first, second = np.triu_indices(Y.shape[1], 1)
    # On one thread, processor time is the wall time of a quiet machine.
    clock = time.process_time if threads == 1 else time.perf_counter
    scores, seconds, probabilities, outcomes = [], [], [], []
    for train, test in protocols.folds(len(Y))[: protocol.n_folds]:
        model = make_model(name, protocol, threads)
        start = clock()
        model.fit(rows[train], seen[train])
        seconds.append(clock() - start)
        scores.append(protocol.metric(Y[test], model.predict(rows[test])))
        if hasattr(model, "predict_pairwise"):
            probabilities.append(model.predict_pairwise(rows[test])[:, first, second].ravel())
            outcomes.append(protocols.pair_indicators(Y[test]).ravel())
    error = np.nan
    if probabilities:
        error = calibration_error(np.concatenate(probabilities), np.concatenate(outcomes))
    return {"score": np.mean(scores), "calibration": error, "seconds": np.mean(seconds)}


def print_table(table):
    lines = [["", *table.columns], ["---"] * (len(table.columns) + 1)]
    for label, row in table.iterrows():
        digits = 2 if "(s)" in label else 4
        lines.append([label, *("" if np.isnan(value) else f"{value:.{digits}f}" for value in row)])
    print("".join(f"| {' | '.join(line)} |\n" for line in lines), flush=True)


def report(key, results, with_reference):
    """Print one protocol's scores by set, then their mean and the other measures."""
    by_model = results.groupby("model", sort=False)
    table = results.pivot(index="set", columns="model", values="score")[results["model"].unique()]
    reference = protocols.SHARED / "reference" / "kebi_tau.csv"
    if key == "complete" and with_reference and reference.is_file():
        recorded = pd.read_csv(reference, index_col="dataset").iloc[:, 3:]
        table = table.join(recorded.add_suffix(" (recorded)"))
    if len(table) > 1:
        table.loc["mean"] = table.mean()
    if key == "gss":
        table.loc["calibration error"] = by_model["calibration"].mean()
    table.loc["one fit of each set (s)"] = by_model["seconds"].sum()
    print(f"### {PROTOCOLS[key].title}\n")
    print_table(table)


def parse_arguments():
    sets = sorted({name for protocol in PROTOCOLS.values() for name in protocol.sets})
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", nargs="*", choices=MODELS, default=list(MODELS))
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=list(PROTOCOLS))
    parser.add_argument("--sets", nargs="+", choices=sets, default=sets, metavar="SET")
    parser.add_argument(
        "--peers",
        nargs="*",
        choices=PEERS,
        help="run these peers, or all if none is named, instead of showing recorded figures",
    )
    parser.add_argument("--folds", type=int, default=protocols.N_FOLDS, help="run only so many")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--csv", type=Path, help="also write every measurement to this file")
    return parser.parse_args()


def available_peers(asked):
    names = []
    for name in asked or PEERS:
        try:
            make_model(name, PROTOCOLS["complete"], 1)
            names.append(name)
        except ImportError as error:
            if asked:
                raise SystemExit(f"{name} cannot run: {error}.") from None
            print(f"Leaving out {name}: {error}.", file=sys.stderr)
    return names


def main():
    arguments = parse_arguments()
    peers = [] if arguments.peers is None else available_peers(arguments.peers)
    records = []
    for key in arguments.protocols:
        start = len(records)
        protocol = replace(PROTOCOLS[key], n_folds=min(PROTOCOLS[key].n_folds, arguments.folds))
        for data_set in (name for name in protocol.sets if name in arguments.sets):
            print(f"{key}: {data_set}", file=sys.stderr)
            for name in [*arguments.models, *peers]:
                with threadpool_limits(arguments.threads):
                    measured = measure(name, protocol, data_set, arguments.threads)
                records.append({"protocol": key, "set": data_set, "model": name, **measured})
            if arguments.csv:
                pd.DataFrame(records).to_csv(arguments.csv, index=False)
        if records[start:]:
            report(key, pd.DataFrame(records[start:]), with_reference=arguments.peers is None)
    if not records:
        raise SystemExit("Nothing was run: choose a model, and sets that the protocols use.")


if __name__ == "__main__":
    main()
