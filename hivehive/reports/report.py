"""Making reports and time-lapses, for the routes and the command line alike."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress
from functools import partial

from hivehive.core.errors import NotFound
from hivehive.core.folder import is_simulated
from hivehive.core.services import Core
from hivehive.hotels.feature import Hotels
from hivehive.hotels.history.contract import SnipRow
from hivehive.hotels.names import photo_name
from hivehive.hotels.photos.pictures import as_jpeg
from hivehive.hotels.photos.visibility import public_sql
from hivehive.measurements.sites import Sites
from hivehive.reports.material import ReportMaterial, Selection, gather
from hivehive.reports.page import Report, report_html
from hivehive.reports.time_lapse import aligned, time_lapse_gif
from hivehive.reports.wire import ReportQuery
from hivehive.seasons.seasons import SeasonReader
from hivehive.vision.errors import VisionError
from hivehive.web.access import Caller, Role
from hivehive.web.settings import AccessSettings


class Reports:
    def __init__(
        self,
        core: Core,
        access: AccessSettings,
        reads_notes: Role,
        sites: Sites,
        hotels: Hotels,
        season_reader: SeasonReader,
    ) -> None:
        self._store, self._station, self._zone = core.store, core.station, core.zone
        self._folder = core.folder
        self._access = access
        self._reads_notes = reads_notes
        self._sites = sites
        self._photos, self._pictures = hotels.photos, hotels.pictures
        self._season_reader = season_reader

    def file_name(self, module_id: str, year: int | None, suffix: str) -> str:
        """Safe in a header and on any disk, whatever the hotel is called."""
        name = photo_name(self._season_reader.hotel(module_id).label.replace("/", " "))
        return "-".join([name.removesuffix(".jpg"), *([str(year)] if year else [])]) + suffix

    async def latest_year(self, module_id: str) -> int:
        hotel = self._season_reader.hotel(module_id)
        if years := (await self._season_reader.history(hotel.id)).years:
            return years[-1]
        raise NotFound("This hotel has no clear photo yet")

    def time_lapse(self, module_id: str, year: int | None, caller: Caller) -> AsyncGenerator[bytes]:
        among = self._shown_to(caller)
        read, folder = partial(self._photos.read, module_id), self._folder
        return self._store.stream(
            lambda db: time_lapse_gif(
                db, module_id, year, among, read, is_simulated=is_simulated(folder)
            )
        )

    async def html(
        self, module_id: str, query: ReportQuery, caller: Caller
    ) -> AsyncGenerator[bytes]:
        """It holds nothing that the caller could not see in the dashboard."""
        hotel, latest = self._season_reader.hotel(module_id), await self.latest_year(module_id)
        year = query.year or latest
        season = await self._season_reader.season(hotel.id, year, public=not caller.is_logged_in)
        wants_photos = not self._access.private_photos if query.photos is None else query.photos
        wanted = Selection(
            hotel.id,
            year,
            is_latest_year=year == latest,
            whole_photos=self._shown_to(caller) if wants_photos else "false",
            with_notes=query.notes and caller.role >= self._reads_notes,
        )
        material = await self._store.read(lambda db: gather(db, wanted, self._zone), patient=True)
        site = next((site.name for site in self._sites.all() if site.id == hotel.site_id), None)
        report = Report(
            language=query.language or self._station.language,
            station=self._station.name,
            is_simulated=await asyncio.to_thread(is_simulated, self._folder),
            today=self._season_reader.today(),
            site=site if caller.is_logged_in else None,
            position=self._sites.position_of(hotel),
            season=season,
            history=await self._season_reader.history(hotel.id),
            material=material,
            photos=await asyncio.to_thread(self._stills, hotel.id, material),
            crops=await self._crops(material),
        )
        yield (await asyncio.to_thread(report_html, report)).encode()

    def _shown_to(self, caller: Caller) -> str:
        """The condition for the captures that the caller may see whole."""
        return "true" if caller.is_logged_in else public_sql(self._access)

    def _stills(self, module_id: str, material: ReportMaterial) -> dict[int, bytes]:
        photos = {}
        for at, still in enumerate(material.stills):
            if not still.is_whole:
                continue
            with suppress(OSError, VisionError):
                jpeg = self._photos.read(module_id, still.shot.filename)
                image = aligned(jpeg, still.shot, still.view, beyond="white")
                photos[at] = as_jpeg(image, quality=85)
        return photos

    async def _crops(self, material: ReportMaterial) -> dict[SnipRow, bytes]:
        snips = {snip for pair in material.pairs for snip in (pair.before, pair.after) if snip}
        crops = {}
        # Photo by photo, so that each is decoded once.
        for snip in sorted(snips, key=lambda snip: snip.filename):
            with suppress(OSError, VisionError, NotFound):
                path = self._photos.path(snip.module_id, snip.filename)
                crops[snip] = await self._pictures.snip(path, snip.bbox)
        return crops
