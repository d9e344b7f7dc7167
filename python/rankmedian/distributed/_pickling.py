"""Lets the core's options and names travel to workers. They are never kept in files."""

from __future__ import annotations

import copyreg
from typing import Any

from rankmedian import _core


def _fields(value: object) -> dict[str, Any]:
    members = vars(type(value)).items()
    return {name: getattr(value, name) for name, member in members if type(member) is property}


def _construct(kind: type[Any], fields: dict[str, Any]) -> Any:
    return kind(**fields)


def _assign(kind: type[Any], fields: dict[str, Any]) -> Any:
    value = kind()
    for name, field in fields.items():
        setattr(value, name, field)
    return value


def register() -> None:
    for record in (_core.Decoding, _core.Feature, _core.Schema):
        copyreg.pickle(record, lambda value: (_construct, (type(value), _fields(value))))
    for options in (
        _core.GrowthOptions,
        _core.BoostingOptions,
        _core.ForestOptions,
        _core.Link,
        _core.ForestPlan,
    ):
        copyreg.pickle(options, lambda value: (_assign, (type(value), _fields(value))))
