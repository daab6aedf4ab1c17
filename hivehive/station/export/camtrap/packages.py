"""A package as a stream of bytes, for the routes and the command line alike."""

from collections.abc import AsyncGenerator

from hivehive.cameras.modules import KIND
from hivehive.cameras.photos import Photos
from hivehive.core.services import Core
from hivehive.fleet.devices import Devices
from hivehive.station.export.camtrap.contents import check_package, package_zip
from hivehive.station.export.camtrap.wire import PackageCheck, PackageQuery
from hivehive.station.identity import station_id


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
        core, path = self._core, self._photos.path
        now = core.clock.now()
        return core.store.stream(
            lambda db: package_zip(db, query, core.station, station_id(core.folder), path, now)
        )

    def _require_hotel(self, query: PackageQuery) -> None:
        if query.device:
            self._devices.get(query.device, KIND)
