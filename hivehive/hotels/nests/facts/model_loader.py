"""The model, in memory only while photos come: a station sees a few of them a day."""

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING

from hivehive.core.memory import trim_heap

if TYPE_CHECKING:
    from hivehive.vision.model import Model

UNLOAD_EVERY_S = 5


class ModelLoader:
    def __init__(self, load: Callable[[], "Model"]) -> None:
        self._load = load
        self._model: Model | None = None
        self._last_version: str | None = None
        self._loading = asyncio.Lock()
        self._was_wanted = False

    async def get(self) -> "Model":
        async with self._loading:
            model = self._model = self._model or await asyncio.to_thread(self._load)
        self._was_wanted = True
        return model

    async def version(self) -> str:
        if self._model is None and self._last_version:
            return self._last_version
        return (await self.get()).version

    async def unload_if_unwanted(self) -> None:
        """If nobody has asked for it since the last call. Whoever still holds it can finish."""
        was_wanted, self._was_wanted = self._was_wanted, False
        if self._model and not was_wanted:
            self._last_version = self._model.version
            self._model = None
            await trim_heap()
