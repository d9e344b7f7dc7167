"""The speed of boosting with attributes, beside LightGBM's ranker and as the catalogue grows."""

import ctypes
import json
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter

import choices
import numpy as np
from scipy import sparse
from timing import best_time, optional, print_table

N_TIMED = 1000


def median_call(call, arguments):
    """In microseconds."""
    times = []
    for each in [*arguments, *arguments]:
        start = perf_counter()
        call(each)
        times.append(perf_counter() - start)
    return 1e6 * np.median(times[len(arguments) :])


def in_cpp(latency, ranker, test):
    """Scorer::offers, for ranks and shares."""
    if latency is None:
        return float("nan")
    test = test.rows(np.arange(N_TIMED))
    items = np.nonzero(test.available)[1].reshape(N_TIMED, -1)
    values = np.stack([table[test.available] for table in test.attributes.values()], axis=1)
    with tempfile.TemporaryDirectory() as folder:
        ranker.save(model := Path(folder, "model.rkm"))
        rows = np.hstack([test.X, items, values.reshape(N_TIMED, -1)])
        rows.astype(np.float32).tofile(path := Path(folder, "rows"))
        printed = subprocess.check_output([latency, model, path, str(items.shape[1])])
    return json.loads(printed)["median_ns"] / 1000


def in_python(ranker, test):
    def score(row):
        ranker.predict_first(row.X, row.available, attributes=row.attributes)

    return median_call(score, [test.rows(slice(at, at + 1)) for at in range(N_TIMED)])


def lightgbm_calls(lightgbm, model, test):
    """Its Python call, and the quicker of two in its C interface. The rows are made beforehand."""
    tables = test.rows(np.arange(N_TIMED)).offers().reshape(N_TIMED, 8, -1)
    library, handle, width = lightgbm.basic._LIB, model._handle, tables.shape[2]
    scores, size, fast = (ctypes.c_double * 8)(), ctypes.c_int64(), ctypes.c_void_p()
    out, trees, threads = (ctypes.byref(size), scores), (0, model.best_iteration), b"num_threads=1"
    library.LGBM_BoosterPredictForMatSingleRowFastInit(
        handle, 1, *trees, 1, width, threads, ctypes.byref(fast)
    )
    pointers = [[ctypes.c_void_p(row.ctypes.data) for row in table] for table in tables]

    def as_matrix(rows):
        library.LGBM_BoosterPredictForMat(handle, rows[0], 1, 8, width, 1, 1, *trees, threads, *out)

    def row_by_row(rows):
        for row in rows:
            library.LGBM_BoosterPredictForMatSingleRowFast(fast, row, *out)

    as_matrix(pointers[0])
    np.testing.assert_allclose(scores, model.predict(tables[0]))
    in_c = min(median_call(as_matrix, pointers), median_call(row_by_row, pointers))
    library.LGBM_FastConfigFree(fast)
    return median_call(lambda table: model.predict(table, num_threads=1), list(tables)), in_c


def split(data):
    return data.rows(data.fold != 0), data.rows(data.fold == 0)


def fit(train):
    return choices.fit_ours("boosting", train, n_jobs=1)


def beside_lightgbm(latency):
    if (lightgbm := optional("lightgbm")) is None:
        return
    train, test = split(choices.shelf()[0])
    (ours, ranker), (theirs, model) = (
        best_time(fit, train),
        best_time(choices.fit_lightgbm_ranker, train),
    )
    from_python, in_c = lightgbm_calls(lightgbm, model, test)
    times = {
        "fit (s)": (ours, theirs),
        "8 offers in C++, and by its C interface (µs)": (in_cpp(latency, ranker, test), in_c),
        "8 offers from Python (µs)": (in_python(ranker, test), from_python),
    }
    rows = [[what, f"{a:.3g}", f"{b:.3g}", f"**{b / a:.2g}**"] for what, (a, b) in times.items()]
    shares = ranker.predict_first(test.X, test.available, attributes=test.attributes)
    both = shares, choices.lightgbm_ranker(train, test, model)
    rows.append(["log-loss", *(f"{choices.loss_of(own, test):.3f}" for own in both), ""])
    rows.append(["trees", ranker.n_estimators_, model.best_iteration, ""])
    print_table(["the shelf", "boosting", "LightGBM's ranker", "ratio"], rows)


def as_sparse(data):
    attributes = {
        name: sparse.csr_array(np.nan_to_num(own)) for name, own in data.attributes.items()
    }
    Y, available = sparse.csr_array(np.nan_to_num(data.Y)), sparse.csr_array(data.available)
    return data._replace(Y=Y, available=available, attributes=attributes)


def catalogue(latency):
    columns = []
    for n_items in (100, 1000):
        train, test = split(choices.shelf(n_items)[0])
        seconds, ranker = best_time(fit, as_sparse(train))
        stored = as_sparse(test)

        def batch(ranker=ranker, data=stored):
            return ranker.predict_first(data.X, data.available, attributes=data.attributes)

        per_row = 1e6 * best_time(batch, tries=5)[0] / len(test.X)
        columns.append(
            [
                seconds,
                best_time(fit, train)[0],
                in_cpp(latency, ranker, test),
                per_row,
                ranker.n_estimators_,
            ]
        )
    names = (
        "fit (s)",
        "fit to dense tables (s)",
        "8 offers in C++ (µs)",
        "a row of a batch, from Python (µs)",
        "trees",
    )
    rows = [
        [name, f"{a:.3g}", f"{b:.3g}", f"**{b / a:.2g}**"]
        for name, a, b in zip(names, *columns, strict=True)
    ]
    print_table(["8 on offer", "of 100 items", "of 1,000", "ratio"], rows)


def report(latency):
    beside_lightgbm(latency)
    catalogue(latency)
