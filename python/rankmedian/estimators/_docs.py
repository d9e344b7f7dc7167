"""The paragraphs that several estimators' docstrings share, so that each stands alone."""

from rankmedian._support.docs import with_paragraphs

_SHARED = {
    "rows": """
        `fit(X, y, sample_weight=None, *, groups=None, counts=None, available=None, ...)` takes a
        rank for each row and item, where 1 is best. `groups` says who gave each row: a person's
        rows then stay on one side of every fold and bag. `counts` says how many people gave each
        row, which then counts as if it were repeated that often. `available` says which items each
        row was offered. A row that compares no two items counts nowhere. Boosting, the linear model
        and the blend also take the items' `attributes`.
    """,
    "common": """
        unranked : {"unknown", "last"}
            Whether an item with no rank in a row is not compared, or comes after the ranked ones.
        ties : {"equal", "unknown"} or None
            Whether equal ranks are a draw, or in an order that was not recorded. None is a draw.
        target : {"ranks", "costs"}
            With "costs", y holds each item's cost, or NaN if it was not tried, and ranks are by
            expected cost. Forests, boosting, the linear model and the blend take costs.
        consensus : str
            How pairwise probabilities become ranks: "auto", "kemeny", "local_search", "copeland",
            "borda", "pseudo" or "least_squares". "auto" seeks the least expected Kendall distance.
        allow_ties : bool
            Predict tied groups of items where no order between them is likely enough.
        n_jobs : int or None
            Threads; None is all usable cores, and -2 leaves one free. It changes no result.
    """,
    "random_state": """
        random_state : int, NumPy generator or None
            Seeds every random draw. One seed gives one model, on any number of threads.
    """,
    "leaves": """
        leaves : {"auto", "pairs", "scores"}
            What a leaf holds: a value for each pair of items, which can express anything, or a
            score for each item, which suits many items and rows that rank few of them. "auto" goes
            by what the rows know, and else by a trial; `model_.plan["leaves"]` gives the reason.
    """,
    "max_depth": """
        max_depth : int or None
            The most splits from the root to a leaf; None sets no limit.
    """,
    "min_samples_split": """
        min_samples_split : int or float
            The fewest rows in a node that is split. A float is a share of all rows.
    """,
}

with_shared_docs = with_paragraphs(_SHARED)
