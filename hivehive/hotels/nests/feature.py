from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hivehive.core.errors import Unavailable
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.history.changes import rebuild_if_outdated
from hivehive.hotels.history.corrections import Corrections
from hivehive.hotels.history.overview import KeptViews, Overview
from hivehive.hotels.history.regrouping import AnalysedPhotos
from hivehive.hotels.history.routes import NestRoutes
from hivehive.hotels.photos.queue import UNLOAD_EVERY_S, Analyser, ModelLoader, Rereader
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.settings import NestSettings
from hivehive.vision.errors import BadModel
from hivehive.web.routes import Feature, RouteGroup

if TYPE_CHECKING:
    from hivehive.vision.model import Model

# Not at once, so that a burst of late photos has the later ones read again only once.
READ_AGAIN_EVERY_S = 5


class Nests(Feature):
    def __init__(self, core: Core, settings: NestSettings, register: HotelRegister) -> None:
        self._store = core.store
        self._zone = core.zone
        self.overview = Overview(core.store)
        self.photos = AnalysedPhotos(self.overview, core.zone)
        self.model = ModelLoader(lambda: _load_model(settings))
        self.analyser = Analyser(core, self.overview, self.model, settings.threads)
        self.rereader = Rereader(core.store, self.analyser, self.overview, core.counters)
        corrections = Corrections(
            core.store, core.clock, self.overview, self.analyser, self.rereader
        )
        self.on_merge = corrections.on_merge
        kept = KeptViews(core.store, self.overview)
        self._routes = NestRoutes(core.store, register, kept, corrections, self.rereader)
        core.jobs.every(READ_AGAIN_EVERY_S, self.rereader.catch_up)
        core.jobs.every(UNLOAD_EVERY_S, self.analyser.rest)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [self._routes]

    async def open(self) -> None:
        await rebuild_if_outdated(self._store, self._zone)
        await self.overview.open()

    async def start(self) -> None:
        await self.model.get()  # A wrong file is reported now, not at the first photo.

    async def close(self) -> None:
        await self.analyser.close()


def _load_model(settings: NestSettings) -> "Model":
    from hivehive.vision.model import Model

    try:
        return Model(
            Path(settings.model).expanduser() if settings.model else None, settings.threads
        )
    except BadModel as error:
        raise Unavailable(Message("nests.model: {problem}", problem=error)) from error
