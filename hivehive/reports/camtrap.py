"""The photos and what was read in them as a Camtrap DP package, which GBIF takes."""

from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from hivehive import __version__
from hivehive.core.db import Db
from hivehive.core.errors import Conflict, NotFound
from hivehive.core.folder import is_simulated, station_id
from hivehive.core.services import Core
from hivehive.hotels.photos.store import Photos
from hivehive.hotels.register import HotelRegister
from hivehive.reports.camtrap_tables import COLUMNS, PackageScope, table_text
from hivehive.reports.formats import ZipStream
from hivehive.reports.taxa import ANY_ANIMAL, UNNAMED, scientific_name, taxon_of
from hivehive.reports.wire import Licence, PackageCheck, PackageQuery

STANDARD = "https://raw.githubusercontent.com/tdwg/camtrap-dp/1.0.2"

_LICENCES: dict[Licence, str] = {
    "CC0-1.0": "https://creativecommons.org/publicdomain/zero/1.0/",
    "CC-BY-4.0": "https://creativecommons.org/licenses/by/4.0/",
    "CC-BY-NC-4.0": "https://creativecommons.org/licenses/by-nc/4.0/",
}
_METHOD = (
    "Repeated photos of bee hotels (trap nests), in which a model reads each hole as empty or "
    "sealed. Each deployment is one hotel. Media-based observations are single readings of one "
    "hole. Event-based observations are sealings and openings that two days' photos or the owner "
    "have confirmed, and each lies between its start and its end. A plug shows that an animal has "
    "nested, but not which: it counts as Hymenoptera unless the owner named it. A plug of unknown "
    "age is no occurrence. Positions are rounded to two decimals."
)
_RANKS = {UNNAMED: {"taxonRank": "order"}, ANY_ANIMAL: {"taxonRank": "kingdom"}}
_SIMULATED = "SIMULATED DATA from HiveHive's demo, not to be published. "
# At 300 bytes each, more readings than this may pass what a plain zip's entry can hold.
_HUGE_READINGS = 5_000_000


@dataclass(frozen=True)
class Origin:
    """The station that a package comes from."""

    id: str
    name: str
    is_simulated: bool


@dataclass(frozen=True)
class _ExportedHotel:
    id: str
    name: str
    latitude: float | None
    longitude: float | None
    first_at: datetime
    last_at: datetime


class Packages:
    """For the routes and the command line alike."""

    def __init__(self, core: Core, register: HotelRegister, photos: Photos) -> None:
        self._core = core
        self._register = register
        self._photos = photos

    async def check(self, query: PackageQuery) -> PackageCheck:
        self._require_hotel(query)
        return await self._core.store.read(lambda db: check_package(db, query))

    def zip(self, query: PackageQuery) -> AsyncGenerator[bytes]:
        self._require_hotel(query)
        path, now = self._photos.path, self._core.clock.now()
        return self._core.store.stream(lambda db: package_zip(db, query, self._origin(), path, now))

    def _origin(self) -> Origin:
        """Blocks."""
        folder = self._core.folder
        return Origin(station_id(folder), self._core.station.name, is_simulated(folder))

    def _require_hotel(self, query: PackageQuery) -> None:
        if query.device and not self._register.find(query.device):
            raise NotFound("Device not found", "DEVICE_NOT_FOUND")


def check_package(db: Db, query: PackageQuery) -> PackageCheck:
    placed, unplaced = _hotels(db, query)
    broods = _species(db, placed)
    names = {words: scientific_name(words) for words in broods if words}
    check = PackageCheck(
        missing=[],
        hotels=[hotel.name for hotel in placed],
        unplaced=[hotel.name for hotel in unplaced],
        taxa=sorted({taxon for taxon in names.values() if taxon}),
        other_names=sorted(words for words, taxon in names.items() if not taxon),
        occurrences=len(broods),
    )
    if not query.contributor.strip():
        check.missing.append("contributor")
    if not query.licence:
        check.missing.append("licence")
    return check


def package_zip(
    db: Db,
    query: PackageQuery,
    station: Origin,
    photo_path: Callable[[str, str], Path],
    now: datetime,
) -> Generator[bytes]:
    archive = ZipStream(now)
    # One view of the database, or a photo that arrives meanwhile would be in one table only.
    db.rows("BEGIN")
    try:
        hotels, unplaced = _hotels(db, query)
        if not hotels:
            raise Conflict(
                "Camtrap DP needs a position, and no hotel with photos has one; place it on the map"
                if unplaced
                else "There is no photo to export yet"
            )
        taxa = {words: taxon_of(words) for words in set(_species(db, hotels)) if words}
        descriptor = _descriptor(query, station, hotels, {UNNAMED, *taxa.values()}, now)
        text = msgspec.json.format(msgspec.json.encode(descriptor).decode())
        yield from archive.add_text("datapackage.json", [text, "\n"])
        scope = PackageScope(station.id, [hotel.id for hotel in hotels], taxa, query.photos)
        huge = db.value("SELECT count(*) FROM detections") > _HUGE_READINGS
        for table in COLUMNS:
            yield from archive.add_text(f"{table}.csv", table_text(db, table, scope), huge=huge)
        photos = db.rows(
            """SELECT module_id, filename FROM captures
               WHERE file = 'stored' AND module_id IN (SELECT unnest(?::VARCHAR[]))""",
            scope.hotel_ids if query.photos else [],
        )
    finally:
        db.rows("ROLLBACK")
    for module_id, filename in photos:
        with suppress(FileNotFoundError, NotFound):  # It was deleted meanwhile.
            path = photo_path(module_id, filename)
            yield from archive.add_file(f"photos/{module_id}/{filename}", path)
    yield archive.finish()


def _hotels(db: Db, query: PackageQuery) -> tuple[list[_ExportedHotel], list[_ExportedHotel]]:
    """Those with photos: with a position, and without."""
    hotels = db.all(
        _ExportedHotel,
        """SELECT d.id, coalesce(d.display_name, d.name) AS name, first_at, last_at,
               coalesce(d.latitude, s.latitude) AS latitude,
               coalesce(d.longitude, s.longitude) AS longitude
           FROM hotels d LEFT JOIN sites s ON s.id = d.site_id JOIN (
               SELECT module_id, min(taken_at) AS first_at, max(taken_at) AS last_at
               FROM captures GROUP BY 1
           ) ON module_id = d.id WHERE coalesce(d.id = ?, true) ORDER BY 2""",
        query.device or None,
    )
    placed = [hotel for hotel in hotels if None not in (hotel.latitude, hotel.longitude)]
    return placed, [hotel for hotel in hotels if hotel not in placed]


def _species(db: Db, hotels: list[_ExportedHotel]) -> list[str | None]:
    """The owner's words for each brood whose sealing lies between two photos."""
    rows = db.rows(
        """SELECT species FROM shown_nests n JOIN broods b ON b.nest_id = n.id
           WHERE module_id IN (SELECT unnest(?::VARCHAR[]))
               AND is_confirmed AND sealed_after IS NOT NULL""",
        [hotel.id for hotel in hotels],
    )
    return [words for (words,) in rows]


def _descriptor(
    query: PackageQuery,
    station: Origin,
    hotels: list[_ExportedHotel],
    taxa: set[str],
    now: datetime,
) -> dict[str, Any]:
    title = query.title.strip() or f"Bee hotels at {station.name}"
    descriptor = {
        "profile": f"{STANDARD}/camtrap-dp-profile.json",
        "name": f"hivehive-{station.id}",
        "title": title,
        "description": _SIMULATED * station.is_simulated + _METHOD,
        "created": f"{now.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "contributors": [_contributor(query, station)],
        "keywords": ["bee hotel", "trap nest", "cavity-nesting bees", "phenology"],
        "sources": [{"title": "HiveHive", "version": __version__}],
        "project": {
            "id": station.id,
            "title": title,
            "samplingDesign": "targeted",
            "captureMethod": ["timeLapse"],
            "individualAnimals": False,
            "observationLevel": ["media", "event"],
        },
        "coordinatePrecision": 0.01,
        "spatial": _area(hotels),
        "temporal": {
            "start": min(hotel.first_at for hotel in hotels).date(),
            "end": max(hotel.last_at for hotel in hotels).date(),
        },
        "taxonomic": [{"scientificName": taxon} | _RANKS.get(taxon, {}) for taxon in sorted(taxa)],
        "resources": [_resource(table) for table in COLUMNS],
    }
    if licence := query.licence:
        descriptor["licenses"] = [
            {"name": licence, "path": _LICENCES[licence], "scope": scope}
            for scope in ("data", "media")
        ]
    return descriptor


def _contributor(query: PackageQuery, station: Origin) -> dict[str, str]:
    """The standard needs one, so the station's name stands in until a person is named."""
    name = query.contributor.strip()
    fields = {
        "title": name or station.name,
        "role": "contact" if name else "contributor",
        "organization": query.organization.strip(),
        "email": query.email,
    }
    return {key: value for key, value in fields.items() if value}


def _area(hotels: list[_ExportedHotel]) -> dict[str, Any]:
    """The box that holds every hotel, wherever its position was rounded from."""

    def extent(degrees: list[float], limit: int) -> tuple[float, float]:
        low, high = round(min(degrees) - 0.005, 3), round(max(degrees) + 0.005, 3)
        return max(-limit, low), min(limit, high)

    west, east = extent([h.longitude for h in hotels if h.longitude is not None], 180)
    south, north = extent([h.latitude for h in hotels if h.latitude is not None], 90)
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "bbox": [west, south, east, north], "coordinates": [ring]}


def _resource(table: str) -> dict[str, str]:
    return {
        "name": table,
        "path": f"{table}.csv",
        "profile": "tabular-data-resource",
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "schema": f"{STANDARD}/{table}-table-schema.json",
    }
