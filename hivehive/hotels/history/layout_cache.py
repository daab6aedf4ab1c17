"""The layouts of the modules that sent photos lately, ready for matching the next one."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from hivehive.core.store import Store
from hivehive.hotels.history.layouts import load_layouts
from hivehive.hotels.history.overview import Overview
from hivehive.hotels.matching.layout import Layout
from hivehive.hotels.matching.recognition import Recognition

CACHED_MODULES = 64


class LayoutCache:
    """It gives the very same sequence for as long as nothing in it has changed."""

    def __init__(self, store: Store, overview: Overview) -> None:
        self._store = store
        self._overview = overview
        self._cached: dict[str, tuple[int, Sequence[Layout]]] = {}
        self._loading = asyncio.Lock()

    async def of(self, module_id: str) -> Sequence[Layout]:
        async with self._loading:
            revision, edition = self._overview.revision(module_id), self._edition(module_id)
            cached_revision, layouts = self._cached.pop(module_id, (None, ()))
            if cached_revision != revision:
                layouts = await self._store.read(lambda db: load_layouts(db, module_id))
            # A photo that was recorded meanwhile may be missing from what was loaded.
            if edition == self._edition(module_id):
                self._cached[module_id] = (revision, layouts)
            if len(self._cached) > CACHED_MODULES:
                del self._cached[next(iter(self._cached))]
            return layouts

    def note_photo(self, module_id: str, taken_at: datetime, seen: Recognition) -> None:
        """Follow a layout's latest time and pose, which change without a revision."""
        if not (module_id in self._cached and seen.layout and seen.pose and seen.quality == "good"):
            return
        revision, layouts = self._cached[module_id]
        layout_id, pose = seen.layout.id, seen.pose.scaled(1 / seen.width)

        def followed(layout: Layout) -> Layout:
            is_latest = layout.id == layout_id and taken_at >= layout.last_at
            return replace(layout, last_at=taken_at, pose=pose) if is_latest else layout

        self._cached[module_id] = (revision, list(map(followed, layouts)))

    def _edition(self, module_id: str) -> int:
        return self._overview.editions[module_id]
