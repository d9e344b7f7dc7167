"""What the report says of attributes. It allows only for those that vary between duels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from rankmedian import _core
from rankmedian._consensus.survey import Effects, EffectWarning, Survey
from rankmedian._data.attribute_forms import check_rows, named_values
from rankmedian._model.outline import percent
from rankmedian._support.warn import withheld
from rankmedian.report._names import listed
from rankmedian.report._sample import Sample

_MOST_TOLD = 3


def with_sides(survey: Survey, attributes: Any, items: NDArray[Any]) -> tuple[Survey, list[str]]:
    """The survey with the attributes that are allowed for, and the names of the others."""
    if attributes is None:
        return survey, []
    check_rows(attributes, *survey.rankings.shape)
    if _core.overview(survey.rankings, survey.counts)[0].longest > 2:
        return survey, list(named_values(attributes))
    with withheld(EffectWarning):
        survey, fixed = survey.with_attributes(attributes, items)
    return survey, list(fixed)


def known_effects(effects: Effects) -> pd.DataFrame:
    """An effect that rests on one person has no bounds, and so its category is never quoted."""
    known = {name: own for name, own in effects.items() if np.isfinite(own["low"])}
    return pd.DataFrame.from_dict(known, orient="index").rename_axis("attribute")


def sentences(sample: Sample, effects: Effects) -> list[str]:
    said = []
    if sample.attributes:
        known = known_effects(effects)
        features, values = sample.attributes
        measured = [
            feature.name
            for feature, own in zip(features, values.T, strict=True)
            if not feature.categorical and not np.isin(own[~np.isnan(own)], (0, 1)).all()
        ]
        told = sorted(
            known.index, key=lambda term: -abs(effects[term]["effect"] / effects[term]["se"])
        )
        said += [_advantage(term, effects[term], term in measured) for term in told[:_MOST_TOLD]]
        names = [feature.name for feature in features]
        unknown = [term for term in effects if term not in known.index]
        if doubted := [name for name in names if any(_is_of(term, name) for term in unknown)]:
            said.append(
                f"These duels cannot measure the whole effect of {listed(doubted)}, so the order "
                "may include some of it."
            )
        if len(known):
            said.append(
                f"Strengths and the order allow for {listed(names)}, as on neutral ground. Shares "
                "of wins, also head to head, are plain counts."
            )
    if sample.unused_attributes:
        said.append(
            f"The figures take no account of {listed(sample.unused_attributes)}: they describe the "
            "items as they were offered."
        )
    return said


def _is_of(term: str, attribute: str) -> bool:
    return term in (attribute, f"{attribute} missing") or term.startswith(f"{attribute}=")


def _advantage(name: str, own: dict[str, Any], is_measured: bool) -> str:
    value, low, high = own["effect"], own["low"], own["high"]
    if is_measured:
        return (
            f"Each unit of “{name}” adds {value:.3g} to a side's log-odds of winning, within a "
            f"range of {low:.3g} to {high:.3g}."
        )
    verdict = "an advantage" if low > 0 else "a handicap" if high < 0 else "no clear advantage"
    beside = f" beside “{own['beside']}”" if "beside" in own else ""
    chance, least, most = (percent(expit(each)) for each in (value, low, high))
    return (
        f"“{name}” is {verdict}{beside}: between equals, that side would take {chance} of the "
        f"wins, within a range of {least} to {most} ({value:z.2f} in log-odds)."
    )
