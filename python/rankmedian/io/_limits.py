"""Sizes past which a file is refused before anything is allocated for it."""

MAX_LINE_CHARACTERS = 1 << 24
MAX_COLUMNS = 100_000
MAX_ITEMS = 2000
MAX_RANK_CELLS = 1 << 30


def check_rankings_fit(source: str, rows: int, items: int) -> None:
    if items > MAX_ITEMS:
        raise ValueError(
            f"{source} names {items:,} items; the limit is {MAX_ITEMS:,}. "
            "Check that the right columns are read as the ranking."
        )
    if rows * items > MAX_RANK_CELLS:
        raise ValueError(
            f"{source} has {rows:,} rankings of {items:,} items; the limit is "
            f"{MAX_RANK_CELLS:,} ranks. Read a sample of the rows."
        )
