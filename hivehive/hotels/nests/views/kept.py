"""The views that every page asks for, kept until the next photo or revision."""

from collections.abc import Callable, Hashable
from typing import Any, Concatenate, ParamSpec, TypeVar

from hivehive.core.db import Db
from hivehive.core.memo import Memo
from hivehive.core.store import Store
from hivehive.hotels.nests.derived.overview import Overview

P = ParamSpec("P")
T = TypeVar("T")

# A view of 200 holes takes up to 0.5 MB, and people look at few hotels at a time.
MAX_KEPT = 16


class KeptViews:
    def __init__(self, store: Store, overview: Overview) -> None:
        self._store = store
        self._editions = overview.editions
        self._memo: Memo[Any] = Memo(MAX_KEPT)

    async def read(
        self,
        of_module: str | None,
        view: Callable[Concatenate[Db, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """A view that is of no single module is outdated by a photo of any."""
        edition = self._editions[of_module] if of_module else self._editions.total()
        key: Hashable = view, args, tuple(kwargs.items())
        kept: T = await self._memo.get(
            key, edition, lambda: self._store.read(lambda db: view(db, *args, **kwargs))
        )
        return kept
