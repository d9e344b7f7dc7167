"""rankmedian consensus"""

import math
from typing import Annotated

import typer

import rankmedian

from . import _arguments as shared
from ._summary import say_effects, say_summary, summary_json
from ._terminal import count, progress_bar, say, say_json, say_table


@shared.with_groups(reading=shared.RANKING | shared.CATEGORICAL | shared.LABELS | shared.FILE)
def consensus(
    path: shared.Data,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="kemeny (exact), auto, local_search, copeland, borda, pseudo or least_squares.",
        ),
    ] = "kemeny",
    time_limit: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help="Stop then, with the best ranking so far."),
    ] = 60,
    allow_ties: Annotated[
        bool, typer.Option("--allow-ties", help="Tie the items that are not clearly ordered.")
    ] = False,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Compare the groups of rows that this column marks."),
    ] = None,
    level: Annotated[
        float, typer.Option(min=0.5, max=0.999, metavar="P", help="The intervals' confidence.")
    ] = 0.95,
    no_summary: Annotated[
        bool, typer.Option("--no-summary", help="Skip the intervals, which are slow on many items.")
    ] = False,
    seed: shared.Seed = 0,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
) -> None:
    """Find the ranking that disagrees least with a file's, and how sure each item's place is."""
    if no_summary and by is not None:
        raise ValueError("--by compares summaries, so it cannot go with --no-summary.")
    with progress_bar("Finding the consensus") as bar, rankmedian.progress(bar):
        from rankmedian.io import read_rankings

        options = shared.reading_options(reading)
        options |= {"drop": ["*"]} if by is None else {"features": [by]}
        data = read_rankings(path, **options)
        if by is not None and data.X.shape[1] != 1:
            raise ValueError(
                f'--by takes one column with one answer in each row, but "{by}" gives '
                f"{data.X.shape[1]}. To take its cells as written, list it in --categorical too."
            )
        data._note_unranked(options["unranked"])
        data = data._ranked()
        best = data._consensus(
            method.replace("-", "_"), time_limit=time_limit, allow_ties=allow_ties
        )
        column = None if by is None else data.X.columns[0]
        summary = None if no_summary else data.summarize(level, seed, by=column)
    ranks = dict(zip(data.item_names, map(int, best.ranks), strict=True))
    order = sorted(ranks, key=ranks.__getitem__)
    if as_json:
        figures = {
            name: getattr(best, name)
            for name in ("cost", "lower_bound", "optimal", "disagreements", "total_weight")
        }
        figures |= {"effects": best.effects} if best.effects else {}
        figures |= {} if summary is None else {"summary": summary_json(summary)}
        say_json({"order": order, "ranks": ranks, **figures})
        return
    rows = [[str(ranks[item]), data.labels.get(item, item)] for item in order]
    say_table([["rank", "item"], *rows], "><")
    weight = "" if data.sample_weight is None else f" of total weight {best.total_weight:,.10g}"
    say(f"\n{count(best.n_rankings or 0, 'ranking')}{weight}")
    proof = "proved optimal" if best.optimal else "not proved optimal"
    say(f"cost {best.cost:,.10g}, lower bound {best.lower_bound:,.10g}, {proof}")
    if not allow_ties:
        say(
            "The cost counts the pairs that people order the other way, and half of those they tie."
        )
    if best.effects and not all(math.isnan(own["effect"]) for own in best.effects.values()):
        say("The order is that on neutral ground: a win counts less where attributes favoured it.")
    if summary is None:
        say_effects(best.effects)
    else:
        say_summary(summary, data.labels)
