"""Each module's totals, kept in memory and renewed by every write to its nests."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any, Concatenate, ParamSpec, TypeVar

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.memo import Memo
from hivehive.core.store import Store
from hivehive.hotels.events import NestsRevised


class Counts(msgspec.Struct, frozen=True):
    """Of the current layout, but `hatches` are the confirmed openings of all time."""

    nests: int = 0
    sealed: int = 0
    empty: int = 0
    hatches: int = 0


class Overview:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._counts: dict[str, Counts] = {}
        self._revisions: Counter[str] = Counter()
        # Grows for a module with each revision, and also with each photo that is read.
        self.editions: Counter[str] = Counter()
        # Grows whenever any counts change: the key for a cache that is never stale.
        self.version = 0
        # Any revision can leave photos waiting to be read again.
        self.may_have_stale = True

    async def open(self) -> None:
        self._counts = await self._store.read(lambda db: _count(db, None))

    def counts(self, module_id: str) -> Counts:
        return self._counts.get(module_id, Counts())

    def revision(self, module_id: str) -> int:
        """Grows whenever the module's layouts or nests change."""
        return self._revisions[module_id]

    def photo_read(self, tx: Tx, module_id: str) -> None:
        tx.after_commit(lambda: self.editions.update([module_id]))

    def revised(self, tx: Tx, module_id: str) -> None:
        """Call it last in a write that changed the module's layouts, nests or their history."""
        counts = _count(tx, module_id).get(module_id, Counts())

        def remember() -> None:
            self._revisions[module_id] += 1
            self.editions[module_id] += 1
            self.may_have_stale = True
            self.version += counts != self.counts(module_id)
            self._counts[module_id] = counts

        tx.after_commit(remember)
        tx.publish(NestsRevised(module_id))


def _count(db: Db, module_id: str | None) -> dict[str, Counts]:
    rows = db.rows(
        """SELECT module_id, count(*) FILTER (is_current),
               count(*) FILTER (is_current AND status = 'sealed'),
               count(*) FILTER (is_current AND status = 'empty'), coalesce(sum(openings), 0)
           FROM shown_nests LEFT JOIN nest_states ON nest_id = id
           WHERE coalesce(module_id = ?, true) GROUP BY module_id""",
        module_id,
    )
    return {module: Counts(*counts) for module, *counts in rows}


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
