"""A package as a stream of bytes, for the routes and the command line alike."""

from collections.abc import AsyncGenerator

from hivehive.core.identity import is_simulated, station_id
from hivehive.core.services import Core
from hivehive.hotels.modules import KIND
from hivehive.hotels.photos.store import Photos
from hivehive.measurements.devices import Devices
from hivehive.reports.export.camtrap.contents import Origin, check_package, package_zip
from hivehive.reports.export.camtrap.wire import PackageCheck, PackageQuery


class Packages:
    def __init__(self, core: Core, devices: Devices, photos: Photos) -> None:
        self._core = core
        self._devices = devices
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
        if query.device:
            self._devices.get(query.device, KIND)
