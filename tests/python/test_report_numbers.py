"""Every number and sentence of a page, worked out again from the raw rows.

Counts, shares, places, their intervals and the marks come from pandas and SciPy alone. What takes a
fit (worths, bounds of ranks, models and classes) comes from the public function, called on the rows
that pandas picks; those have their own oracles. The intervals of models and the recurrence of
splits are only held to the report's tables.
"""

import re
from math import comb

import numpy as np
import pandas as pd
import pytest
from pages import Page, assert_shows, take, take_rows
from polls import ITEMS, KINDS, poll
from scipy import optimize, stats

import rankmedian

FIGURES = {
    "complete": {"mean_rank": "Average place", "first": "First choice", "top": "In top three"},
    "top-k": {"worth": "Strength", "first": "First choice", "named": "Named"},
    "best-worst": {"worth": "Strength", "first": "Best", "last": "Worst"},
    "choice": {"worth": "Strength", "first": "Chosen"},
    "duel": {"worth": "Strength", "first": "Won"},
}
FIGURES["tied"] = FIGURES["complete"]
COMES_FIRST = {
    "best-worst": "is picked as best {} of the times that it is shown",
    "choice": "is chosen {} of the times that it is on offer",
    "duel": "wins {} of its duels",
}
WORDING = r"95%|99%|50%|where 1 is|100 points|under 30|5 times over|rankmedian [\d.]+"


def scale(figure):
    return 1 if figure == "mean_rank" else 100


def reach(room, variance, people, level):
    """The greater of Student's and Wilson's."""
    t = stats.t.ppf((1 + level) / 2, people - 1)
    if room < 1e-12:
        return 0
    wilson = optimize.brentq(
        lambda x: x**2 - t**2 * (1 - x / room) * (variance + x * room / people), 1e-12, room
    )
    return min(room, max(wilson, t * np.sqrt(variance * people / (people - 1))))


class Rows:
    """A poll's raw rows, with a line for each item that takes part in each."""

    def __init__(self, kind, weighted):
        self.kind, self.poll = kind, poll(kind, weighted, people=160)
        self.X, self.Y, self.said = self.poll
        said, numbers = self.said, np.arange(len(self.Y))
        self.weights = pd.Series(
            1.0 if said["sample_weight"] is None else said["sample_weight"], numbers
        )
        self.people = pd.Series(said["groups"] or numbers)
        self.levels = self.Y.fillna(99) if said["unranked"] == "last" else self.Y
        if said["available"] is not None:
            self.levels = self.levels.where(said["available"])
        lines = self.levels.rename_axis("row").melt(var_name="item", ignore_index=False).dropna()
        lines = lines.reset_index()
        by_row = lines.groupby("row")["value"]
        start, end = by_row.rank("min"), by_row.rank("max")
        is_open = (end > start) & ((lines["value"] == 99) | (said["ties"] == "unknown"))
        each = ~is_open / (end - start + 1)
        for place in range(1, 7):
            lines[place] = each * ((start <= place) & (place <= end))
        self.lines = lines.assign(
            mean_rank=(start + end) / 2,
            first=lines[1],
            top=lines[1] + lines[2] + lines[3],
            last=each * (end == by_row.transform("size")),
            named=lines["value"] < 99,
            open=is_open,
            weight=self.weights[lines["row"]].to_numpy(),
            person=self.people[lines["row"]].to_numpy(),
        )
        self.everyone = pd.Series(True, numbers)
        self.summary = self.summarize(self.everyone)
        self.lead = next(iter(FIGURES[kind]))
        self.all = {figure: self.estimates(figure) for figure in [*FIGURES[kind], "last"]}
        sign = 1 if self.lead == "mean_rank" else -1
        self.order = list((sign * self.all[self.lead]["value"]).sort_values().index)

    def summarize(self, rows, level=0.95):
        said = {
            name: value if value is None or isinstance(value, str) else np.asarray(value)[rows]
            for name, value in self.said.items()
        }
        return rankmedian.summarize(self.Y[rows], level, random_state=0, **said)

    def mean(self, figure):
        return self.lines.groupby("item").apply(
            lambda own: np.average(own[figure], weights=own["weight"]), include_groups=False
        )

    def estimates(self, figure, rows=None, level=0.95, lines=None):
        rows = self.everyone if rows is None else rows
        names = ["value", "low", "high"]
        if figure == "worth":
            table = self.summarize(rows, level)[["worth", "worth_low", "worth_high"]]
            return table.set_axis(names, axis=1)
        lines = self.lines if lines is None else lines
        least, most = (1, 6) if figure == "mean_rank" else (0, 1)
        found = {}
        for item, own in lines[rows[lines["row"]].to_numpy()].groupby("item"):
            share = own["weight"] / own["weight"].sum()
            mean = share @ own[figure]
            variance = ((share * (own[figure] - mean)).groupby(own["person"]).sum() ** 2).sum()
            people = 1 / (share.groupby(own["person"]).sum() ** 2).sum()
            down, up = (
                reach(room, variance, people, level) for room in (mean - least, most - mean)
            )
            found[item] = [mean, mean - down, mean + up]
        return pd.DataFrame(found, names).T

    def effective(self, rows):
        weights = self.weights[rows].groupby(self.people[rows]).sum()
        return weights.sum() ** 2 / (weights**2).sum()

    def wins(self, item, rival):
        """In the rows that compare the two."""
        gap = self.levels[rival] - self.levels[item]
        is_draw = (gap == 0) & (self.levels[item] < 99) & (self.said["ties"] == "equal")
        return ((np.sign(gap) + 1) / 2)[(gap.abs() > 0) | is_draw]

    def head_to_head(self, item, rival):
        wins = self.wins(item, rival)
        return np.nan if item == rival else np.average(wins, weights=self.weights[wins.index])

    def says(self, figure, value):
        if figure == "first":
            return COMES_FIRST.get(self.kind, "is the first choice of {}").format(f"{value:.0%}")
        phrase = "is named by" if figure == "named" else "has an average place of"
        return f"{phrase} {written(figure, value)}"


def written(figure, value):
    return f"{value:.2f}" if figure == "mean_rank" else percent(value)


def percent(share):
    return "<1%" if 0 < share <= 0.005 else f"{share:.0%}"


def assert_estimate(text, figure, estimate):
    """The library's t is an approximation, which is up to 1% off for the smallest groups."""
    values = scale(figure) * np.asarray(estimate, float)
    assert_shows(text, values, 0.01 * (values[2] - values[1]))


def change(start, end):
    """Newcombe's interval, for groups of different people."""
    value = end["value"] - start["value"]
    down = np.hypot(end["value"] - end["low"], start["high"] - start["value"])
    up = np.hypot(end["high"] - end["value"], start["value"] - start["low"])
    return pd.DataFrame({"value": value, "low": value - down, "high": value + up})


def listed(names):
    quoted = [f"“{name}”" for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))


def check_ranking(page, rows):
    heading, *lines = take_rows(page.part("ranking").find(".//table"))
    figures, of_subsets = FIGURES[rows.kind], rows.kind in COMES_FIRST
    assert heading[2:] == [*figures.values(), "Place could be", *["Times shown"] * of_subsets]
    for place, (item, (name, _, *cells)) in enumerate(zip(rows.order, lines, strict=True), 1):
        assert name == f"{place} {item}"
        for figure, cell in zip(figures, cells, strict=False):
            assert_estimate(cell, figure, rows.all[figure].loc[item])
        assert_shows(
            cells[len(figures)], rows.summary.loc[item, ["rank_low", "rank_high"]].unique()
        )
        if of_subsets:
            assert_shows(cells[-1], [rows.levels[item].count()])

    leader, second, *_, last = rows.order
    among = " of the answers that compare the two" * (rows.lead == "worth")
    vote, first = rows.head_to_head(leader, second), rows.all["first"]["value"]
    bounds = rows.summary.loc[rows.order]
    if rivals := [item for item in rows.order[1:] if bounds["rank_low"][item] == 1]:
        yield f"“{leader}” leads, but not clearly: {listed(rivals)} could also be top."
    else:
        yield (
            f"“{leader}” is clearly top. Head to head it beats the next, “{second}”, "
            f"by {vote:.0%} to {1 - vote:.0%}{among}."
        )
    if of_subsets or first[leader] >= first.max() - 1e-9:
        base = f" ({rows.levels[leader].count()} in all)" * of_subsets
        yield f"“{leader}” {rows.says('first', first[leader])}{base}."
    else:
        yield (
            f"Yet “{first.idxmax()}” is the first choice of more: {first.max():.0%}, against "
            f"{first[leader]:.0%} for “{leader}”."
        )
    if rivals := [item for item in rows.order[-2::-1] if bounds["rank_high"][item] == 6]:
        yield f"“{last}” is last, though {listed(rivals)} could be instead."
    else:
        yield f"“{last}” is clearly last."


def check_places(page, rows):
    assert (page.part("places") is None) == (rows.kind in COMES_FIRST)
    assert (page.part("counts") is None) == (rows.kind != "best-worst")
    if page.part("places") is not None:
        heading, *lines = take_rows(page.part("places").find(".//table"))
        places = [1, 2, "open"] if rows.kind == "top-k" else range(1, 7)
        assert heading[1:] == [str(place).replace("open", "Not named") for place in places]
        shares = 100 * pd.DataFrame({place: rows.mean(place) for place in places})
        for item, (name, *cells) in zip(rows.order, lines, strict=True):
            assert name == item
            assert_shows(" ".join(cells), shares.loc[item])
    if page.part("counts") is not None:
        for item, *cells in take_rows(page.part("counts").find(".//table"))[1:]:
            best, worst = ((rows.Y[item] == rank).sum() for rank in (1, 4))
            assert_shows(" ".join(cells), [rows.Y[item].count(), best, worst, best - worst])
    both = np.minimum(rows.all["first"]["low"], rows.all["last"]["low"])
    if rows.lead == "mean_rank" and both.max() > 1 / 6:
        first, last = (rows.all[end]["value"][both.idxmax()] for end in ("first", "last"))
        yield f"“{both.idxmax()}” divides opinion: {first:.0%} put it first, and {last:.0%} last."


def check_pairs(page, rows, tables):
    part = page.part("pairwise")
    for item, (name, *cells) in zip(rows.order, take_rows(part.find("table"))[1:], strict=True):
        assert name[2:] == item
        assert_shows(
            " ".join(cells), [100 * rows.head_to_head(item, rival) for rival in rows.order]
        )
    assert_shows(take(part.find("p")), [100 * rows.head_to_head(*rows.order[:2])])

    chances, worths = {}, rows.summary["worth"]
    for item, _, chance, *plain in take_rows(page.part("reference").find(".//table"))[1:]:
        if rows.lead == "worth":
            bounds = tables["reference"].loc[item, ["chance_low", "chance_high"]]
            chances[item] = [worths[item] / (worths[item] + worths["buses"]), *bounds]
            assert_shows(plain[0], [100 * rows.head_to_head(item, "buses")])
        else:
            lines = rows.lines[rows.lines["item"] == item].assign(
                win=rows.wins(item, "buses").array
            )
            chances[item] = rows.estimates("win", lines=lines).loc[item].tolist()
        assert_estimate(chance, "chance", chances[item])
    assert list(chances) == [item for item in rows.order if item != "buses"]
    best = max(chances, key=chances.get)
    value, low, high = (f"{each:.0%}" for each in chances[best])
    yield (
        f"“{best}” has the best chance of beating “buses”: {value}, within a range of {low} to "
        f"{high}."
    )


def check_crosstabs(page, rows):
    part = page.part("groups")
    assert_shows(take(part.find("p")), [2])
    labels = {"party": ["blue", "green", "pirate"], "wave": ["spring", "autumn"]}
    figures = sorted(FIGURES[rows.kind], key="worth".__eq__)
    yield "The rankings clearly differ by “party”."
    for (column, names), block in zip(labels.items(), part.findall("div"), strict=True):
        groups = [rows.X[column] == name for name in names]
        assert [take(each) for each in block.findall("h4")] == [
            FIGURES[rows.kind][f] for f in figures
        ]
        for figure, table in zip(figures, block.findall("table"), strict=True):
            heading, *lines = take_rows(table)
            for letter, name, own, text in zip("ABC", names, groups, heading[1:], strict=False):
                people, size = rows.people[own].nunique(), rows.effective(own)
                assert text.startswith(f"{letter} {name} ")
                assert_shows(text, [people, size][: 1 + (people - size >= 0.5)])
                assert ("too small to judge" in text) == (size < 30)
            estimates = [rows.estimates(figure, own) for own in groups]
            lead = change(*(rows.estimates(figure, own, 1 - 0.05 / 6) for own in groups[:2]))
            lead *= (column == "party") * (-1 if figure == "mean_rank" else 1)
            marks = [lead[["low", "high"]].max(axis=1) < 0, lead[["low", "high"]].min(axis=1) > 0]
            for item, (name, *cells) in zip(rows.order, lines, strict=True):
                assert name == item
                for at, each in enumerate(estimates):
                    assert_estimate(cells[at], figure, each.loc[item])
                    mark = "BA"[at] if at < 2 and marks[at][item] else ""
                    assert "".join(re.findall("[A-Z]", cells[at])) == mark
                if column == "wave":
                    assert_estimate(cells[2], figure, change(*estimates).loc[item])
            if (column, figure) == ("party", "first"):
                item = lead["value"].abs()[marks[0] | marks[1]].idxmax()
                sides = [
                    (each["value"][item], name)
                    for each, name in zip(estimates, names[:2], strict=False)
                ]
                (low, lower), (high, higher) = sorted(sides)
                yield (
                    f"Where “party” is “{higher}”, “{item}” {rows.says('first', high)}, against "
                    f"{percent(low)} for “{lower}”."
                )
    yield "No clear difference was found by “wave”."


def check_models(page, rows, tables):
    models, losses = tables["models"], tables["importances"]
    linear = rankmedian.LinearRanker(random_state=0)
    scores = rankmedian.evaluate(linear, rows.X, rows.Y, **rows.said)["kendall_distance"]
    pairs = {"top-k": 9, "best-worst": 5, "choice": 2, "duel": 1}.get(rows.kind, comb(6, 2))
    right = models["right"]
    assert right.iloc[[0, 2]].tolist() == pytest.approx((1 - scores / pairs).tolist(), abs=1e-6)
    for name, line in zip(
        models.index, take_rows(page.part("models").find("table"))[1:], strict=True
    ):
        gain = [right[name] - right.iloc[0], *models.loc[name, ["gain_low", "gain_high"]]]
        assert_shows(" ".join(line), 100 * np.array([right[name], *gain * bool(line[3])]))
    for name, _, cell in take_rows(page.part("importances").find("table"))[1:]:
        assert_shows(cell, 100 * losses.loc[name])
    yield (
        f"The other columns help to predict a person's ranking. With them, {right.max():.0%} of "
        f"pairs of items come out in the right order; with one ranking for all, "
        f"{right.iloc[0]:.0%}. “party” matters most."
    )


def check_segments(page, rows, tables):
    part, shifts = page.part("segments"), {}
    figure = next(name for name in ("mean_rank", "named", "first") if name in FIGURES[rows.kind])
    everyone = rows.all[figure]["value"]
    for number, card in enumerate(part.findall(".//article"), 1):
        who = take(card.find("ul/li"))
        own = rows.X["party"].isin(who.removeprefix("party: ").split(", "))
        assert (own == (tables["members"]["segment"] == number).array).all()
        share = 100 * np.average(own, weights=rows.weights)
        assert_shows(take(card.find("h3")), [number, share, own.sum()])
        table = rows.estimates(figure, own)
        value, low, high = (table[name].reindex(everyone.index) for name in table)
        for item, _, cell in take_rows(card.find("table")):
            assert_shows(cell, [scale(figure) * value[item]])
            is_better = (value[item] > everyone[item]) == (figure != "mean_rank")
            is_clear = not low[item] <= everyone[item] <= high[item]
            assert re.findall("[▲▼]", cell) == ["▲" if is_better else "▼"] * is_clear
        shifts[number, who] = value - everyone
    assert_shows(take(part.find("p")).partition("95%")[0], [2])
    assert_shows(
        take(part.find("div[@class='tree']")), [100 * tables["splits"]["recurrence"].item(), 1, 2]
    )
    (number, who), shift = max(shifts.items(), key=lambda each: (each[1] ** 2).sum())
    item = shift.abs().idxmax()
    yield (
        f"Of 2 segments, number {number} stands out most ({who}). There “{item}” "
        f"{rows.says(figure, everyone[item] + shift[item])}, against "
        f"{written(figure, everyone[item])} for everyone."
    )


def check_classes(page, rows):
    part = page.part("classes")
    found = rankmedian.latent_classes(rows.Y, random_state=0, n_jobs=1, **rows.said)
    assert (part is None) == (found.n_classes == 1)
    if part is None:
        return
    likeliest = found.membership.idxmax(axis=1)[rows.people].to_numpy()
    assert_shows(take(part.find("p")), [2, 100])
    for number, card in enumerate(part.findall(".//article"), 1):
        assert_shows(take(card.find("h3")), [number, 100 * found.shares[number]])
        sign = take(card.find("ul/li"))
        parties = [rows.X["party"] == name for name in re.findall("“(.*?)”", sign)]
        shares = [
            np.average(likeliest[own] == number, weights=rows.weights[own]) for own in parties
        ]
        assert_shows(sign, 100 * np.array(shares))
        for item, _, cell in take_rows(card.find("table")):
            assert_shows(cell, [100 * found.worths.loc[number, item]])
    tops = found.worths.idxmax(axis=1)
    assert set(tops) == {"parks", "roads"}
    each = "; ".join(f"{found.shares[at]:.0%} with “{tops[at]}” on top" for at in (1, 2))
    yield f"People differ, and their answers sort them into 2 classes: {each}."


def check_bases(page, rows):
    people = [rows.people.nunique()] * (rows.said["groups"] is not None)
    assert_shows(take(page.body.find("header/p")), [len(rows.Y), len(ITEMS), *people])
    partial = [100] * (rows.kind in COMES_FIRST)
    assert_shows(take(page.part("read").find("ul")), [len(rows.Y), *partial])
    how = "not weighted" if rows.said["sample_weight"] is None else "weighted"
    size = rows.effective(rows.everyone)
    yield f"The figures are {how}. The effective sample size is {size:.0f}."


@pytest.mark.parametrize("weighted", [False, True], ids=["plain", "weighted"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_number_and_sentence_follows_from_the_rows(kind, weighted):
    rows = Rows(kind, weighted)
    made = rows.poll.report(by=["party", "wave"], reference="buses")
    page, tables = Page(made.html), made.tables
    sentences = [
        *check_ranking(page, rows),
        *check_places(page, rows),
        *check_pairs(page, rows, tables),
        *check_crosstabs(page, rows),
        *check_models(page, rows, tables),
        *check_segments(page, rows, tables),
        *check_classes(page, rows),
        *check_bases(page, rows),
    ]
    assert [take(each) for each in page.part("findings").iter("li")] == made.findings == sentences
    assert page.numbers_left(WORDING) == []
