"""Comparing parts of a survey, the intervals' coverage, and the `consensus` command's table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rankmedian
from rankmedian import summarize
from rankmedian.datasets import sample_plackett_luce

ITEMS = ["tea", "milk", "juice", "cola"]


def two_regions(size=150):
    """The south swaps the north's two favourites."""
    north, south = (
        sample_plackett_luce(worths, size, seed)
        for seed, worths in enumerate([[8, 3, 1, 1], [3, 8, 1, 1]])
    )
    frame = pd.DataFrame(np.r_[north, south], columns=ITEMS)
    return frame.assign(region=np.repeat(["north", "south"], size))


@pytest.mark.parametrize(
    "name",
    [
        "complete, 30 people",
        "top 2 of 6",
        "60 people, 5 rows each",
        "40 people, 5 rows each, 3 shown, weights",
    ],
)
def test_intervals_cover_the_truth_and_false_alarms_are_near_the_level(benchmark_script, name):
    intervals = benchmark_script("intervals")
    world = intervals.WORLDS[name]
    assert min(intervals.coverage(world, 200, truth_rows=100_000).values()) >= 0.93
    low, high = stats.binom.interval(0.998, 200, 0.05)
    assert low <= 200 * intervals.false_alarms(world, 200) <= high


def test_each_label_gets_its_own_table_and_the_test_names_the_items_that_differ():
    frame = two_regions()
    table = summarize(frame[ITEMS], by=frame.region, random_state=0)
    assert table.index.names == ["region", "item"]
    for region, rows in frame.groupby("region"):
        alone = summarize(rows[ITEMS], random_state=0)
        pd.testing.assert_frame_equal(table.loc[region].drop(columns="p_value"), alone)
        assert table.attrs["parts"][region] == alone.attrs
    assert table.attrs["p_value"] == 0.001
    assert list(table.loc["north"].p_value < 0.05) == [True, True, False, False]


def test_two_items_are_tested_as_by_fishers_exact_test():
    Y, by, counts = [[1, 2], [2, 1]] * 2, list("aabb"), [60, 40, 47, 53]
    exact = stats.fisher_exact(np.reshape(counts, (2, 2))).pvalue
    found = summarize(Y, by=by, counts=counts, random_state=0).attrs["p_value"]
    assert found == pytest.approx(exact, abs=3 * np.sqrt(exact / 1000))


def test_repeated_answers_are_no_evidence_of_a_difference():
    Y, person = np.repeat([[1, 2], [1, 2], [2, 1], [2, 1]], 30, axis=0), np.repeat(range(4), 30)
    assert summarize(Y, by=person // 2, random_state=0).attrs["p_value"] == 0.001
    # Two of the six ways to part four people are as extreme.
    grouped = summarize(Y, groups=person, by=person // 2, random_state=0)
    assert grouped.attrs["p_value"] == pytest.approx(1 / 3, abs=0.05)


def test_the_command_gives_the_table_of_summarize(cli):
    frame = two_regions().assign(wt=np.linspace(0.5, 2, 300), who=np.arange(300) // 2)
    frame.to_csv("s.csv", index=False)
    command = f"consensus s.csv --items {','.join(ITEMS)} --weight wt --group who --level 0.8"
    table = summarize(frame[ITEMS], 0.8, frame.wt, frame.who, 0)
    found = json.loads(cli(f"{command} --json").out)["summary"]
    pd.testing.assert_frame_equal(pd.DataFrame(found.pop("items")).set_index("item"), table)
    assert found == pytest.approx(table.attrs)
    text = cli(f"{command} --labels cola=Cola").out
    assert "300 rankings by 150 people" in text
    assert "80% intervals" in text
    assert "top three" in text
    line, row = [line for line in text.splitlines() if "Cola" in line][-1], table.loc["cola"]
    assert f"{row.mean_rank:.2f} ({row.mean_rank_low:.2f}-{row.mean_rank_high:.2f})" in line
    assert f"{100 * row.worth:.1f} ({100 * row.worth_low:.1f}-" in line


def test_the_command_compares_the_parts_of_a_column(cli):
    frame = two_regions().assign(coin=np.tile(["heads", "tails"], 150))
    frame.to_csv("s.csv", index=False)
    command = f"consensus s.csv --items {','.join(ITEMS)}"
    text = cli(f"{command} --by Region").out
    assert "region = south: 150 rankings" in text
    assert text.endswith(
        "p = 0.001 in a permutation test.\nClearly placed differently: tea, milk\n"
    )
    assert "no clear difference by coin" in cli(f"{command} --by coin").out
    found = [json.loads(cli(f"{command} --by coin --seed {s} --json").out) for s in (0, 1)]
    expected = [summarize(frame[ITEMS], by=frame.coin, random_state=s) for s in (0, 1)]
    assert [each["summary"]["p_value"] for each in found] == [t.attrs["p_value"] for t in expected]
    tails = pd.DataFrame(found[0]["summary"]["parts"][1]["items"]).set_index("item")
    pd.testing.assert_frame_equal(tails, expected[0].loc["tails"])


@pytest.mark.parametrize(
    ("cells", "flags", "labels"),
    [
        (["10", "2", "1", ""], "", [1, 2, 10]),
        (["North", "north ", "North", "South", "NA"], "", ["North", "South"]),
        (["2024-03-01", "2023-12-31"], "", ["2023-12-31", "2024-03-01"]),
        (["01", "1"], "--categorical part", ["01", "1"]),
    ],
)
def test_labels_are_read_as_a_features_cells_are(cli, cells, flags, labels):
    rows = [f"{cell},{ranks}\n" for cell in cells for ranks in ["1,2", "2,1", "1,2"] * 4]
    Path("s.csv").write_text("part,a,b\n" + "".join(rows))
    found = json.loads(cli(f"consensus s.csv --items a,b --by part {flags} --json").out)
    assert [part["label"] for part in found["summary"]["parts"]] == labels


def test_a_tally_is_noticed_and_a_wrong_column_is_explained(cli):
    Path("s.csv").write_text("town,team,count,a,b\nx,u,30,1,2\nx,v,9,2,1\ny,u,8,1,2\ny,v,20,2,1\n")
    command = "consensus s.csv --items a,b"
    assert "--count count" in cli(f"{command} --by town").err
    assert "town = x: 39 rankings" in cli(f"{command} --by town --count count").out
    assert "top three" not in cli(command).out
    Path("votes.soc").write_text("# NUMBER ALTERNATIVES: 2\n70: 2,1\n30: 1,2\n")
    assert "has no columns" in cli("consensus votes.soc --by town", status=1).err
    assert 'no column "city"' in cli(f"{command} --by city", status=1).err
    assert "--by takes one column" in cli(f"{command} --by t*", status=1).err


def test_parts_that_share_only_their_mean_ranks_raise_no_more_alarms(benchmark_script):
    assert benchmark_script("intervals").alarms_of_camps(150) <= 0.08


def test_a_small_part_in_which_nobody_makes_a_rare_choice_is_no_difference():
    Y, by = [[1, 2], [2, 1], [1, 2]], ["many", "many", "few"]
    found = summarize(Y, by=by, counts=[49_500, 500, 40], random_state=0).attrs["p_value"]
    assert found > 0.2


def test_the_summary_tells_its_progress_and_the_command_can_skip_it(cli, monkeypatch):
    stages = []
    with rankmedian.progress(lambda stage, *_: stages.append(stage)):
        summarize(two_regions()[ITEMS])
    assert {"places", "worths", "intervals of ranks", "consensus"} <= set(stages)
    two_regions().to_csv("s.csv", index=False)
    assert "mean rank" in cli("consensus s.csv").out
    monkeypatch.delattr(rankmedian._core, "summarize")
    assert "mean rank" not in cli("consensus s.csv --no-summary").out
    assert "summary" not in json.loads(cli("consensus s.csv --no-summary --json").out)
    assert "cannot go with" in cli("consensus s.csv --no-summary --by region", status=1).err
