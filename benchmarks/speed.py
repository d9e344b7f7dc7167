"""Time rankmedian beside its peers, and print the tables of docs/speed.md.

Each ratio comes from one run, with equal threads, trees and leaf sizes. Every timing is the best
of a few tries. Run it with nothing else on the machine.
"""

import argparse
import json
import pickle
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import files
import fits
import many_items
import numpy as np
import offers
import protocols
import scaling
import students
from sklearn.ensemble import RandomForestRegressor
from threadpoolctl import threadpool_limits
from timing import (
    best_time,
    environment,
    in_fresh_process,
    megabytes_of_loading,
    optional,
    print_table,
)

from rankmedian import CRITRanker, ForestRanker, KNeighborsRanker
from rankmedian.metrics import kendall_tau

SETTINGS = {"n_estimators": 100, "max_features": 0.5, "min_samples_leaf": 3, "random_state": 0}
ONE_BY_ONE_ROWS = 2000
BATCH_TRIES = 5
# For each comparison: its peer, its unit, and the factor from the measured quantity.
COMPARISONS = {
    "forest fit": ("scikit-learn's forest", "s", 1),
    "one unpruned tree, fit": ("scikit-lr's tree", "ms", 1e3),
    "batch scoring": ("scikit-learn's forest", "µs a row", 1e6),
    "one row, from Python": ("ONNX Runtime", "µs", 1e6),
    "one row, from C++, median": ("ONNX Runtime", "µs", 1e6),
    "one row, from C++, 99th percentile": ("ONNX Runtime", "µs", 1e6),
    "10 neighbours, scoring": ("scikit-lr's neighbours", "µs a row", 1e6),
    "model file": ("scikit-learn's pickle", "MB", 1e-6),
    "default forest, fit": ("scikit-learn's forest", "s", 1),
    "default forest, batch scoring": ("scikit-learn's forest", "µs a row", 1e6),
    "default forest, file": ("scikit-learn's pickle", "MB", 1e-6),
    "forest fit, against our default forest": ("`ForestRanker()`", "s", 1),
    "forest fit, two threads": ("itself on one thread", "s", 1),
    "batch scoring, two threads": ("itself on one thread", "µs a row", 1e6),
}


def ranks_of_scores(scores):
    return scores.argsort(axis=1, kind="stable").argsort(axis=1) + 1


def call_times(predict, rows):
    """The sorted seconds of single-row calls, each the best of two passes."""
    singles = [rows[i : i + 1] for i in range(min(len(rows), ONE_BY_ONE_ROWS))]
    passes = [[best_time(predict, row, tries=1)[0] for row in singles] for _ in range(2)]
    return np.sort(min(passes, key=np.median))


def run_natively(program, forest, rows):
    with tempfile.TemporaryDirectory() as folder:
        model_file, row_file = Path(folder, "forest.rkm"), Path(folder, "rows")
        forest.save(model_file)
        rows.tofile(row_file)
        runs = [subprocess.check_output([program, model_file, row_file]) for _ in range(2)]
        memory = {"megabytes": in_fresh_process(megabytes_of_loading, model_file)}
    return min(map(json.loads, runs), key=lambda run: run["median_ns"]) | memory


class SpeedSet:
    """All comparisons on one data set, with fold 0 held out."""

    def __init__(self, name, latency_program):
        X, Y = protocols.load(name)
        train, test = protocols.folds(len(X))[0]
        self.X, self.Y = X[train].astype(np.float32), Y[train]
        self.X_test, self.Y_test = X[test].astype(np.float32), Y[test]
        self.latency_program = latency_program
        self.results = {}
        self.details = {}
        #: What the students' table would otherwise time again.
        self.known = {}

    def tau(self, ranks):
        return kendall_tau(self.Y_test, ranks)

    def per_row(self, predict):
        return best_time(predict, self.X_test, tries=BATCH_TRIES)[0] / len(self.X_test)

    def forests(self):
        peer = RandomForestRegressor(**SETTINGS, n_jobs=1)
        peer_fit = best_time(peer.fit, self.X, self.Y, tries=2)[0]
        peer_batch = self.per_row(peer.predict)
        pickled = len(pickle.dumps(peer))
        ours = ForestRanker(**SETTINGS, n_jobs=1)
        fit = best_time(ours.fit, self.X, self.Y)[0]
        batch = self.per_row(ours.predict)
        threaded = ForestRanker(**SETTINGS, n_jobs=2)
        default = ForestRanker(random_state=0, n_jobs=1)
        default_fit = best_time(default.fit, self.X, self.Y)[0]
        default_batch, default_size = self.per_row(default.predict), len(default.model_.to_bytes())
        default_tau = self.tau(default.predict(self.X_test))
        peer_tau = self.tau(ranks_of_scores(peer.predict(self.X_test)))
        self.known = {
            students.FOREST: students.Result(default_tau, default_batch * 1e6, default_size / 1e6),
            students.PEER_FOREST: students.Result(peer_tau, peer_batch * 1e6, pickled / 1e6),
        }
        self.results |= {
            "default forest, fit": (default_fit, peer_fit),
            "default forest, batch scoring": (default_batch, peer_batch),
            "default forest, file": (default_size, pickled),
            "forest fit, against our default forest": (fit, default_fit),
            "forest fit": (fit, peer_fit),
            "batch scoring": (batch, peer_batch),
            "model file": (len(ours.model_.to_bytes()), pickled),
            "forest fit, two threads": (best_time(threaded.fit, self.X, self.Y)[0], fit),
            "batch scoring, two threads": (self.per_row(threaded.predict), batch),
        }
        exact = ForestRanker(**SETTINGS, splitter="exact", n_jobs=1)
        self.details |= {
            "tau, our forest": self.tau(ours.predict(self.X_test)),
            "tau, our default forest": default_tau,
            "tau, scikit-learn's forest": peer_tau,
            'forest fit with `splitter="exact"` (s)': best_time(exact.fit, self.X, self.Y)[0],
        }
        self.single_rows(ours, peer)

    def single_rows(self, ours, peer):
        onnxruntime, skl2onnx = optional("onnxruntime"), optional("skl2onnx")
        if not (onnxruntime and skl2onnx):
            return
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        output = skl2onnx.common.data_types.FloatTensorType([None, self.Y.shape[1]])
        graph = skl2onnx.to_onnx(peer, self.X[:1], final_types=[("ranks", output)])
        session = onnxruntime.InferenceSession(graph.SerializeToString(), options)
        theirs = call_times(lambda row: session.run(None, {"X": row}), self.X_test)
        median = np.median(theirs)
        self.results["one row, from Python"] = (
            np.median(call_times(ours.predict, self.X_test)),
            median,
        )
        if self.latency_program is None:
            return
        native = run_natively(self.latency_program, ours, self.X_test)
        self.results["one row, from C++, median"] = (native["median_ns"] / 1e9, median)
        self.results["one row, from C++, 99th percentile"] = (
            native["p99_ns"] / 1e9,
            np.percentile(theirs, 99),
        )
        self.details["memory of our loaded forest (MB)"] = native["megabytes"]

    def against_scikit_lr(self):
        if not optional("sklr"):
            return
        from sklr.neighbors import KNeighborsLabelRanker
        from sklr.tree import DecisionTreeLabelRanker

        X, ranks = self.X.astype(float), self.Y.astype(np.int64)
        X_test = self.X_test.astype(float)
        theirs, peer = best_time(DecisionTreeLabelRanker(random_state=0).fit, X, ranks, tries=1)
        ours, tree = best_time(CRITRanker(ccp_alpha=0, n_jobs=1).fit, self.X, self.Y)
        self.results["one unpruned tree, fit"] = (ours, theirs)
        self.details["tau, our tree"] = self.tau(tree.predict(self.X_test))
        self.details["tau, scikit-lr's tree"] = self.tau(peer.predict(X_test))

        peer = KNeighborsLabelRanker(n_neighbors=10).fit(X, ranks)
        theirs, predicted = best_time(peer.predict, X_test, tries=2)
        near = KNeighborsRanker(n_neighbors=10, scale=False, n_jobs=1).fit(self.X, self.Y)
        self.results["10 neighbours, scoring"] = (self.per_row(near.predict), theirs / len(X_test))
        self.details["tau, our neighbours"] = self.tau(near.predict(self.X_test))
        self.details["tau, scikit-lr's neighbours"] = self.tau(predicted)


def rounded(value):
    """Two digits, which is all that a noisy machine's times have."""
    return f"{float(f'{value:.2g}'):,g}"


def report(sets):
    rows = []
    for what, (peer, unit, factor) in COMPARISONS.items():
        pairs = [one.results.get(what) for one in sets.values()]
        if None in pairs:
            rows.append([what, peer, *["not run"] * len(pairs), ""])
            continue
        ratio = np.exp(np.mean([np.log(theirs / ours) for ours, theirs in pairs]))
        cells = [" / ".join(rounded(value * factor) for value in pair) for pair in pairs]
        rows.append([f"{what} ({unit})", peer, *cells, f"**{ratio:.3g}**"])
    print_table(["ours / peer", "peer", *sets, "ratio"], rows)

    print_columns({name: one.details for name, one in sets.items()})


def print_columns(columns):
    rows = defaultdict(list)
    for column in columns.values():
        for what, value in column.items():
            rows[what].append(f"{value:.4f}" if what.startswith("tau") else rounded(value))
    print_table(["", *columns], [[what, *values] for what, values in rows.items()])


def main():
    parts = [
        "fits",
        "sets",
        "students",
        "files",
        "large",
        "growth",
        "items",
        "tenfold",
        "kinds",
        "offers",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--sets", nargs="+", default=protocols.SPEED_SETS)
    parser.add_argument("--latency", help="the rankmedian_latency program, for the C++ rows")
    arguments = parser.parse_args()

    print(environment(), end="\n\n", flush=True)
    if "fits" in arguments.parts:
        fits.report()
    sets = {}
    if "sets" in arguments.parts:
        sets = {name: SpeedSet(name, arguments.latency) for name in arguments.sets}
        with threadpool_limits(1, user_api="blas"):
            for one in sets.values():
                one.forests()
                with threadpool_limits(1):
                    one.against_scikit_lr()
        report(sets)
    if "students" in arguments.parts:
        students.report({name: one.known for name, one in sets.items()})
    if "files" in arguments.parts:
        files.report()
    if "large" in arguments.parts:
        scaling.large_fit()
    if "growth" in arguments.parts:
        scaling.growth()
    with threadpool_limits(1):
        if "items" in arguments.parts:
            many_items.forests(SETTINGS)
            many_items.boosting()
        if "tenfold" in arguments.parts:
            many_items.growth(SETTINGS)
        if "kinds" in arguments.parts:
            many_items.kinds()
        if "offers" in arguments.parts:
            offers.report(arguments.latency)


if __name__ == "__main__":
    main()
