"""Attributes in summaries, the consensus and the report, against known truth and statsmodels."""

import json

import numpy as np
import pandas as pd
import pytest
from evidence import ranks_of
from numpy.testing import assert_allclose
from scipy import optimize, sparse, special
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

from rankmedian import consensus, report, summarize

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
TEAMS = list("ABCDE")
STRENGTHS = np.array([0.6, 0.3, 0, -0.3, -0.6])
WORTHS = special.softmax(STRENGTHS)


def season(size, seed=0, *, draws=0.0, advantage=0.6, away=0.95):
    """Duels in which the best team is nearly always away. A draw is half a win on average."""
    random = np.random.default_rng(seed)
    sides = random.random((size, 5)).argsort(axis=1)[:, :2]
    swapped = (sides[:, 0] == 0) & (random.random(size) < 2 * away - 1)
    sides[swapped] = sides[swapped, ::-1]
    chance = special.expit(STRENGTHS[sides] @ [1, -1] + advantage)
    luck, margin = random.random(size), draws * np.minimum(chance, 1 - chance)
    won = np.where(abs(luck - chance) < margin, 0.5, luck < chance)
    Y, home = np.full((size, 5), NAN), np.zeros((size, 5))
    np.put_along_axis(Y, sides, np.c_[2 - won, 1 + won], axis=1)
    np.put_along_axis(home, sides[:, :1], 1, axis=1)
    return pd.DataFrame(Y, columns=TEAMS), home


def logit(Y, home, **options):
    """The effect comes after the log-worths of all teams but the first."""
    design = np.where(Y.notna(), 2 * home - 1, 0)
    won = 2 - Y.to_numpy()[home == 1]
    return GLM(won, np.c_[design[:, 1:], np.ones(len(Y))], Binomial()).fit(**options)


def effect(table, name="home"):
    return table.attrs["effects"][name]


@pytest.mark.parametrize("draws", [0, 0.4])
def test_a_lopsided_schedule_gives_intervals_that_hold_the_truth(draws):
    found, held, raw = [], [], []
    for seed in range(150):
        Y, home = season(600, seed, draws=draws)
        table = summarize(Y, attributes={"home": home}, random_state=0)
        found.append(effect(table))
        held.append((table.worth_low <= WORTHS) & (table.worth_high >= WORTHS))
        assert (table.rank_low <= np.arange(1, 6)).sum() >= 4
        raw.append(summarize(Y, random_state=0).worth_high["A"] >= WORTHS[0])
    found = pd.DataFrame(found)
    assert found.effect.mean() == pytest.approx(0.6, abs=0.03)
    assert ((found.low <= 0.6) & (found.high >= 0.6)).mean() >= 0.91
    assert (found.high - found.low).mean() < 0.5
    assert np.mean(held, axis=0).min() >= 0.91
    assert np.mean(raw) < 0.2


@pytest.mark.parametrize("draws", [0, 0.4])
def test_duels_give_the_estimates_and_the_larger_error_of_statsmodels(draws):
    Y, home = season(500, draws=draws)
    table = summarize(Y, attributes={"home": home})
    fit = logit(Y, home)
    assert_allclose(table.worth, special.softmax([0, *fit.params[:-1]]), 1e-4)
    assert effect(table)["effect"] == pytest.approx(fit.params[-1], 1e-4)
    robust = logit(Y, home, cov_type="HC0").bse[-1] * np.sqrt(500 / 499)
    assert effect(table)["se"] == pytest.approx(max(fit.bse[-1], robust), 1e-3)


def test_an_interval_allows_for_the_inflation_that_few_duels_for_each_team_cause():
    random, rows, found = np.random.default_rng(0), np.arange(1000), []
    for _ in range(40):
        strengths, sides = (
            random.normal(size=125),
            random.random((1000, 125)).argsort(axis=1)[:, :2],
        )
        won = random.random(1000) < special.expit(strengths[sides] @ [1, -1] + 1)
        Y, home = np.full((1000, 125), NAN), np.eye(125)[sides[:, 0]]
        Y[rows[:, None], sides] = np.c_[2 - won, 1 + won]
        found.append(consensus(Y, "borda", attributes={"home": home}).effects["home"])
    found = pd.DataFrame(found)
    assert (found.effect - 1.96 * found.se <= 1).mean() < 0.75
    assert ((found.low <= 1) & (found.high >= 1)).mean() >= 0.85


def test_people_are_the_units_of_an_effect():
    Y, home = season(200)
    rows = np.arange(200).repeat(4)
    Y, home = Y.iloc[rows], home[rows]
    clustered = logit(
        Y, home, cov_type="cluster", cov_kwds={"groups": rows, "use_correction": False}
    )
    table = summarize(Y, groups=rows, attributes={"home": home})
    assert effect(table)["se"] == pytest.approx(clustered.bse[-1] * np.sqrt(200 / 199), 1e-3)
    assert consensus(Y, groups=rows, attributes={"home": home}).effects == table.attrs["effects"]
    apart = effect(summarize(Y, attributes={"home": home}))
    assert apart["se"] < 0.55 * effect(table)["se"]
    counted = summarize(Y[::4], counts=[4] * 200, attributes={"home": home[::4]})
    assert effect(counted) == pytest.approx(apart, 1e-5)
    narrow = effect(summarize(Y, 0.5, attributes={"home": home}))
    assert narrow["high"] - narrow["effect"] == pytest.approx(0.675 * apart["se"], 0.01)


def offers(size):
    random = np.random.default_rng(3)
    price = random.normal(2000, 100, (size, 4))
    spot = random.choice(["left", "middle", "right"], (size, 4))
    utility = STRENGTHS[:4] - price / 100 + 0.5 * (spot == "middle")
    design = np.dstack(
        [
            np.tile(np.eye(4)[:, 1:], (size, 1, 1)),
            price / 100 - 20,
            spot == "middle",
            spot == "right",
        ]
    )
    return utility + random.gumbel(size=price.shape), {"price": price, "spot": spot}, design


@pytest.mark.parametrize("n_ranked", [1, 2, 4])
def test_numbers_and_categories_give_the_conditional_logit(n_ranked):
    utility, attributes, design = offers(120)
    available = np.arange(4) != np.arange(120)[:, None] % 8
    ranks = np.where(available, ranks_of(np.where(available, utility, -np.inf)), NAN)
    Y = np.where(ranks <= n_ranked, ranks, NAN)
    table = summarize(Y, unranked="last", available=available, attributes=attributes)
    stage, row, item = np.nonzero(ranks >= np.arange(1, n_ranked + 1)[:, None, None])
    is_choice = (stage < ranks[row].T).sum(axis=0) > 1
    stage, row, item = stage[is_choice], row[is_choice], item[is_choice]
    model = ConditionalLogit(
        ranks[row, item] == stage + 1, design[row, item], groups=stage * 120 + row
    )
    fit = model.fit(method="newton", disp=False)
    found = pd.DataFrame(table.attrs["effects"]).T
    assert found.index.tolist() == ["price", "spot=middle", "spot=right"]
    assert found.beside.tolist()[1:] == ["left", "left"]
    assert_allclose(found.effect.to_numpy(float) * [100, 1, 1], fit.params[3:], atol=1e-4)
    assert_allclose(table.worth, special.softmax([0, *fit.params[:3]]), 1e-4)
    ratios = found.se.to_numpy(float) * [100, 1, 1] / fit.bse[3:]
    assert (ratios > 0.999).all()
    assert ratios.min() < 1.01
    assert table.attrs["ranked_by"] == "worth"


def test_best_and_worst_give_the_maximum_of_their_likelihood():
    utility, attributes, design = offers(150)
    ranks = ranks_of(utility)
    ordered = np.take_along_axis(design, ranks.argsort(axis=1)[..., None], axis=1)

    def loss(coefficients):
        best, a, b, worst = np.exp(ordered @ coefficients).T
        rest = a + b + worst
        return -np.log(
            best / (best + rest) * a * b / rest * (1 / (b + worst) + 1 / (a + worst))
        ).sum()

    table = summarize(np.where(ranks == 3, 2, ranks), ties="unknown", attributes=attributes)
    found = [own["effect"] for own in table.attrs["effects"].values()]
    assert_allclose(
        np.multiply(found, [100, 1, 1]), optimize.minimize(loss, np.zeros(6)).x[3:], atol=1e-3
    )


@pytest.mark.parametrize("method", ["kemeny", "copeland", "least_squares"])
def test_the_consensus_is_that_on_neutral_ground(method):
    Y, home = season(4000, draws=0.3)
    assert consensus(Y, method).order[0] == "B"
    best = consensus(Y, method, attributes={"home": home})
    assert best.order.tolist() == TEAMS
    assert (best.n_rankings, best.total_weight) == (4000, 4000)
    assert consensus(Y, method).effects is None


def test_a_win_counts_twice_the_chance_that_the_attributes_gave_the_loser():
    Y, home = [[1, 2], [2, 1], [1, 2], [2, 1]], [[1, 0], [1, 0], [0, 1], [0, 1]]
    # Odds of 9 at home and 1 away: the home side has odds of 3, and the first team too.
    best = consensus(Y, counts=[18, 2, 5, 5], attributes={"home": home})
    assert best.effects["home"]["effect"] == pytest.approx(np.log(3), 1e-5)
    assert best.cost == pytest.approx(2 * 1.5 + 5 * 0.5, 1e-5)


def test_raw_counts_stay_and_every_form_gives_the_same():
    Y, home = season(3000)
    plain, table = (
        summarize(Y, random_state=0),
        summarize(Y, random_state=0, attributes={"home": home}),
    )
    raw = table.filter(regex="|".join(table.attrs["raw"]))
    pd.testing.assert_frame_equal(raw, plain.filter(regex="mean_rank|first|top_three"))
    assert (
        table["rank"].tolist() == table.kemeny.tolist() == [1, 2, 3, 4, 5] != plain.kemeny.tolist()
    )
    assert not {"effects", "raw"} & plain.attrs.keys()
    forms = [
        (sparse.csr_array(Y.fillna(0)), sparse.csr_array(home)),
        (Y, pd.DataFrame(home == 1, columns=TEAMS)[TEAMS[::-1]]),
        (Y, np.where(Y.notna(), np.where(home, "home", "away"), None)),
    ]
    for ranks, values in forms:
        other = summarize(ranks, random_state=0, attributes={"home": values})
        assert_allclose(other, table, 1e-6)
        assert [own["effect"] for own in other.attrs["effects"].values()] == pytest.approx(
            [effect(table)["effect"]]
        )


def test_newcomers_and_outliers_say_nothing_of_an_effect():
    Y, home = season(300)
    expected = effect(summarize(Y, attributes={"home": home}))["effect"]
    debuts = np.c_[np.full((30, 4), NAN), np.full(30, 2), np.where(np.eye(30), 1, NAN)]
    ranks = np.r_[np.pad(Y, ((0, 0), (0, 30)), constant_values=NAN), debuts, [[1, 2, *[NAN] * 33]]]
    values = np.r_[np.pad(home, ((0, 0), (0, 30))), debuts == 1, 1e6 * np.eye(1, 35)]
    table = summarize(ranks, attributes={"home": values})
    assert effect(table)["effect"] == pytest.approx(expected, 1e-3)
    assert table.worth[5] / table.worth[4] == pytest.approx(2 / np.exp(expected), 1e-3)


def test_a_missing_value_has_an_effect_of_its_own():
    Y, home = season(300)
    rest = np.where(home == 1, NAN, np.random.default_rng(0).random(home.shape))
    effects = summarize(Y, attributes={"rest": rest}).attrs["effects"]
    assert list(effects) == ["rest", "rest missing"]
    assert effects["rest missing"]["low"] < 0.6 < effects["rest missing"]["high"]


@pytest.mark.parametrize("people", [1, 10**7])
def test_an_effect_that_the_schedule_hides_is_unknown_and_so_is_the_order(people):
    Y, home = season(2000, away=1)
    said = {"attributes": {"home": home * Y[["A"]].notna().to_numpy()}, "counts": [people] * 2000}
    with pytest.warns(UserWarning, match='effect of "home" is unknown'):
        table = summarize(Y, **said)
    assert np.isnan(list(effect(table).values())).all()
    assert (table.rank_low["A"], table.rank_high["A"]) == (1, 5)
    assert table.rank_high["B"] <= 3
    assert table.worth_low["A"] < 0.001 < 0.999 < table.worth_high["A"]
    assert_allclose(table.worth, summarize(Y).worth, 0.01)
    with pytest.warns(UserWarning, match='effect of "home" is unknown'):
        assert np.isnan(consensus(Y, **said).effects["home"]["effect"])


def test_twins_are_unknown_but_allowed_for_and_a_fixed_attribute_is_part_of_the_worths():
    Y, home = season(500)
    with pytest.warns(UserWarning, match='effect of "home", "away" is unknown'):
        twins = summarize(Y, random_state=0, attributes={"home": home, "away": 1 - home})
    assert_allclose(twins, summarize(Y, random_state=0, attributes={"home": home}), 1e-3)
    with pytest.warns(UserWarning, match='"size" is unknown: an attribute that is the same'):
        fixed = summarize(Y, random_state=0, attributes={"size": [5, 4, 3, 2, 1]})
    assert np.isnan(effect(fixed, "size")["effect"])
    pd.testing.assert_frame_equal(fixed, summarize(Y, random_state=0))


def test_an_advantage_that_decides_every_duel_has_no_size():
    Y, home = season(200, advantage=50)
    with pytest.warns(UserWarning, match="decides every row"):
        table = summarize(Y, attributes={"home": home})
    assert np.isnan(effect(table)["effect"])
    assert (table.rank_low == 1).all()


def two_seasons():
    parts = season(2000, 1, away=0.95), season(2000, 2, away=0.5)
    Y, home = pd.concat([Y for Y, _ in parts], ignore_index=True), np.vstack([h for _, h in parts])
    return Y, home, np.repeat(["spring", "autumn"], 2000)


def test_groups_do_not_differ_by_their_schedules_alone():
    Y, home, by = two_seasons()
    assert summarize(Y, by=by, random_state=0).attrs["p_value"] < 0.01
    table = summarize(Y, by=by, random_state=0, attributes={"home": home})
    assert table.attrs["p_value"] > 0.05
    alone = summarize(Y[2000:], random_state=0, attributes={"home": home[2000:]})
    assert table.attrs["parts"]["autumn"] == alone.attrs


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.ones((9, 5)), '"home" has the shape'),
        (np.where(np.eye(20, 5), np.inf, 0), '"home".* infinity'),
    ],
)
def test_a_bad_attribute_is_named(values, words):
    with pytest.raises(ValueError, match=words):
        summarize(season(20)[0], attributes={"home": values})


def test_the_report_allows_for_sides_and_says_so():
    Y, home, by = two_seasons()
    idle = {"home": np.c_[np.zeros(len(Y)), home]}
    with pytest.warns(UserWarning, match="Left out"):
        made = report.from_rankings(
            {"season": by},
            Y.reindex(columns=["idle", *TEAMS]),
            attributes=idle,
            reference="B",
            by="season",
        )
    table = summarize(Y, attributes={"home": home})
    assert_allclose(made.tables["ranking"].worth[TEAMS], table.worth)
    assert made.tables["effects"].effect["home"] == pytest.approx(effect(table)["effect"])
    assert made.tables["reference"].chance["A"] == pytest.approx(
        table.worth["A"] / table.worth[:2].sum()
    )
    text = " ".join(made.findings)
    share = special.expit(effect(table)["effect"])
    assert f"“home” is an advantage: between equals, that side would take {share:.0%}" in text
    assert "plain counts" in text
    assert "No clear difference was found by “season”" in text


def test_the_report_claims_no_effect_that_it_does_not_know():
    Y, home = season(300, away=1)
    kit = np.where(home * (np.arange(300) == 7)[:, None], "secret", "plain")
    hidden = {"home": home * Y[["A"]].notna().to_numpy(), "kit": kit}
    made = report.from_rankings(None, Y, attributes=hidden)
    assert "cannot measure the whole effect of “home” and “kit”" in " ".join(made.findings)
    assert not any(word in made.html for word in ("secret", "neutral ground", "advantage"))

    utility, attributes, _ = offers(100)
    choices = np.where(ranks_of(utility) == 1, 1, NAN)
    plain = report.from_rankings(None, choices, unranked="last")
    made = report.from_rankings(None, choices, unranked="last", attributes=attributes)
    (added,) = set(made.findings) ^ set(plain.findings)
    assert "take no account of “price” and “spot”" in added


def test_the_commands_allow_for_the_sides_of_a_file_and_say_so(cli):
    Y, home = season(3000, draws=0.3)
    sides = home.argmax(axis=1), (Y.notna() & (home == 0)).to_numpy().argmax(axis=1)
    goals = [(4 - 2 * Y.to_numpy()[np.arange(3000), side]).astype(int) for side in sides]
    columns = [*(np.take(TEAMS, side) for side in sides), *goals]
    names = ["home", "away", "home_goals", "away_goals"]
    pd.DataFrame(dict(zip(names, columns, strict=True))).to_csv("games.csv", index=False)
    read = f"games.csv --duels {','.join(names)}"
    expected = effect(summarize(Y, attributes={"home": home}))
    found = json.loads(cli(f"consensus {read} --json").out)
    assert found["order"] == TEAMS
    assert found["effects"] == found["summary"]["effects"]
    assert found["effects"]["home"] == pytest.approx(expected)
    assert "raw counts" in cli(f"consensus {read}").out
    brief = cli(f"consensus {read} --no-summary").out
    assert "neutral ground" in brief
    assert f"{expected['effect']:.3g} ({expected['low']:.3g} to" in brief
    assert "“home” is an advantage" in cli(f"report {read} -o page.html").out
