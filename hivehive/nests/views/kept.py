"""The views that every page asks for, kept for each hotel until its next photo or revision.

So a station of many hotels reads again only the one that has changed.
"""

import heapq
from collections.abc import Callable, Hashable, Sequence
from itertools import islice
from typing import Any, TypeVar

from hivehive.core.db import Db
from hivehive.core.memo import Memo
from hivehive.core.store import Store
from hivehive.nests import wire
from hivehive.nests.derived.overview import Overview
from hivehive.nests.terms import nest_number
from hivehive.nests.views import seasons

T = TypeVar("T")

# Two for each hotel of a large station. They take up to 0.3 MB each.
MAX_KEPT_OF_ALL = 200
# Whole seasons are larger, and people look at few hotels at a time.
MAX_KEPT_OF_ONE = 8


class KeptViews:
    def __init__(self, store: Store, overview: Overview) -> None:
        self._store = store
        self._editions = overview.editions
        self._of_all: Memo[Any] = Memo(MAX_KEPT_OF_ALL)
        self._of_one: Memo[Any] = Memo(MAX_KEPT_OF_ONE)

    async def recent_changes(self, module_ids: Sequence[str], limit: int) -> list[wire.ChangeView]:
        lists = [
            await self._get(self._of_all, seasons.recent_changes, m, limit) for m in module_ids
        ]
        newest = heapq.merge(*lists, key=lambda c: (c.date, nest_number(c.nest_id)), reverse=True)
        return list(islice(newest, limit))

    async def seasons(self, module_ids: Sequence[str], year: int | None) -> wire.Seasons:
        modules = [
            wire.ModuleTotals(module_id, totals)
            for module_id in module_ids
            if (totals := await self._get(self._of_all, seasons.totals_of, module_id, year))
        ]
        return wire.Seasons(year, seasons.added_up([one.totals for one in modules]), modules)

    async def season(self, module_id: str, year: int | None) -> wire.Season:
        return await self._get(self._of_one, seasons.season, module_id, year)

    async def reviews(self, module_id: str, limit: int) -> list[wire.ReviewItem]:
        return await self._get(self._of_one, seasons.reviews, module_id, limit)

    async def _get(
        self, memo: Memo[Any], view: Callable[[Db, str, Any], T], module_id: str, choice: Hashable
    ) -> T:
        kept: T = await memo.get(
            (view, module_id, choice),
            self._editions[module_id],
            lambda: self._store.read(lambda db: view(db, module_id, choice)),
        )
        return kept
