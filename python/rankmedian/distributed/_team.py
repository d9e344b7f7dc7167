"""How the workers of one fit add up their sums: all send theirs to one of them, the hub.

The messages take Dask's own connections, and so its security.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any

import numpy as np
from dask.distributed import Worker, get_worker
from distributed.protocol.serialize import Serialize
from distributed.utils import sync
from numpy.typing import NDArray

_HANDLER = "rankmedian_exchange"
_packed: Callable[[Any], Any] = Serialize


class BrokenTeamError(Exception):
    """Another worker has failed or gone, or the fit was given up."""


class _Hub:
    def __init__(self, size: int) -> None:
        self.parts: list[Any] = [None] * size
        self.outcome: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self.n_waiting = 0
        self.progress: tuple[str, int, int] | None = None

    async def exchange(self, place: int, own: Any) -> Any:
        """Waits for all. Arrays are added up, and bytes listed; None says that the fit is off."""
        outcome = self.outcome
        self.parts[place] = own
        self.n_waiting += 1
        if self.n_waiting == len(self.parts):
            adds = isinstance(own, np.ndarray)
            outcome.set_result(sum(self.parts[1:], self.parts[0]) if adds else tuple(self.parts))
            self.outcome, self.n_waiting = asyncio.get_running_loop().create_future(), 0
        return await asyncio.shield(outcome)


def _hubs(worker: Worker) -> dict[str, _Hub]:
    hubs: dict[str, _Hub] = worker.extensions.setdefault(_HANDLER, {})
    return hubs


async def open_hub(name: str, size: int, dask_worker: Worker) -> None:
    hubs = _hubs(dask_worker)

    async def exchange(name: str, place: int, own: Any) -> Any:
        return _packed(await hubs[name].exchange(place, own) if name in hubs else None)

    hubs[name] = _Hub(size)
    dask_worker.handlers[_HANDLER] = exchange


async def close_hub(name: str, dask_worker: Worker) -> None:
    if hub := _hubs(dask_worker).pop(name, None):
        hub.outcome.set_result(None)


def progress_at_hub(name: str, dask_worker: Worker) -> tuple[str, int, int] | None:
    return _hubs(dask_worker)[name].progress


class Link:
    """One worker's end, which the core calls from the thread of its task."""

    def __init__(self, name: str, hub: str, place: int) -> None:
        self._worker = get_worker()
        self._name, self._hub, self._place = name, hub, place

    def sum(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self._exchange(values))

    def gather(self, own: bytes) -> list[bytes]:
        return [bytes(part) for part in self._exchange(own)]

    def report(self, stage: str, done: int, total: int) -> None:
        if hub := _hubs(self._worker).get(self._name):
            hub.progress = stage, done, total

    def _exchange(self, own: Any) -> Any:
        send = getattr(self._worker.rpc(self._hub), _HANDLER)
        try:
            outcome = sync(
                self._worker.loop, send, name=self._name, place=self._place, own=_packed(own)
            )
        except OSError as error:
            raise BrokenTeamError(str(error)) from None
        if outcome is None:
            raise BrokenTeamError("the fit was given up")
        return outcome
