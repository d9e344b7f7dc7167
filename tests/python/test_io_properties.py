"""Seeded property tests of the text readers; tests/fuzz/fuzz_text.py searches for longer."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.stats import rankdata

from rankmedian.io import read_rankings

FUZZER = runpy.run_path(str(Path(__file__).parents[1] / "fuzz" / "fuzz_text.py"))
ITEMS = ["tea", "café au lait", "7 up", "x"]
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "survey.csv"


@settings(seeded, max_examples=200)
@given(
    template=st.sampled_from(FUZZER["TEMPLATES"]),
    edits=st.lists(
        st.tuples(
            st.integers(0, 120),
            st.integers(0, 3),
            st.binary(max_size=2) | st.text("\"',;\n\t >={}:0e-.", max_size=3).map(str.encode),
        ),
        max_size=3,
    ),
)
def test_a_damaged_file_gives_valid_ranks_or_an_error_that_names_it(path, template, edits):
    content = bytearray(template[0].encode())
    for start, length, replacement in edits:
        start %= len(content)
        content[start : start + length] = replacement
    FUZZER["check"](bytes(content), template[1], path)


@settings(seeded, max_examples=30)
@given(
    st.lists(
        st.lists(st.integers(0, 4), min_size=4, max_size=4).filter(any), min_size=1, max_size=5
    )
)
def test_orders_preflib_and_long_form_agree_with_scipy_ranks(path, levels):
    levels = np.array(levels)
    ranks = rankdata(np.where(levels > 0, levels, np.nan), "dense", axis=1, nan_policy="omit")
    groups = [[np.flatnonzero(row == level) for level in np.unique(row[row > 0])] for row in levels]

    orders = [" > ".join("=".join(ITEMS[i] for i in group) for group in row) for row in groups]
    path.write_text("\n".join(["ranking", *orders]), "utf-8")
    assert_array_equal(read_rankings(path, ITEMS).Y, ranks)

    lines = [",".join("{" + ",".join(map(str, g + 1)) + "}" for g in row) for row in groups]
    path.write_text("\n1: ".join(["# NUMBER ALTERNATIVES: 4", *lines]), "utf-8")
    assert_array_equal(read_rankings(path).Y, ranks)

    cells = [f"{row},{ITEMS[i]},{-levels[row, i]}" for row, i in np.argwhere(levels)]
    path.write_text("\n".join(["p,i,s", *cells]), "utf-8")
    assert_array_equal(read_rankings(path, ITEMS, long=("p", "i", "s"), scores=True).Y, ranks)
