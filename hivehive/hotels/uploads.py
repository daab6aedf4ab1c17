"""Answering an upload: store it or say why not, and read its holes if that is quick."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

import msgspec

from hivehive.core.errors import RateLimited
from hivehive.core.services import Core
from hivehive.hotels.backlog import Backlog
from hivehive.hotels.captures import Capture
from hivehive.hotels.intake import Intake
from hivehive.hotels.names import UPLOAD_KEYS
from hivehive.hotels.nests.views.contract import capture_snips
from hivehive.hotels.photos import Arrival
from hivehive.hotels.settings import CameraSettings
from hivehive.hotels.upload_form import UploadForm
from hivehive.hotels.wire.common import Classification
from hivehive.measurements.refusals import Refusals
from hivehive.web.limits import RateLimit

WARN_OF_REFUSALS_FOR = timedelta(days=1)
LULL_S = 0.5
GIVE_WAY_AT_MOST_S = 15
NOT_STORED = "Photo not stored: "


@dataclass(frozen=True)
class UploadResult:
    capture: Capture
    is_new: bool
    classification: Classification | None


class Uploads:
    def __init__(
        self,
        core: Core,
        settings: CameraSettings,
        refusals: Refusals,
        intake: Intake,
        backlog: Backlog,
    ) -> None:
        self._core = core
        self._refusals = refusals
        self._intake = intake
        self._backlog = backlog
        self._settings = settings
        self._hourly = RateLimit(settings.photos_per_hour, 3600, core.clock)
        self._lately_received = 0
        self._lull = asyncio.Event()
        self._lull.set()

    async def receive(self, arrival: Arrival, form: UploadForm, *, throttle: bool) -> UploadResult:
        """Raises RateLimited or StorageFull for a sound photo that is not kept."""
        if throttle and not self._hourly.hit(arrival.module_id):
            reason = f"More than {self._hourly.limit} photos in an hour"
            raise RateLimited(reason, self._hourly.wait_s(arrival.module_id))
        self._count_received(1)
        try:
            wait_s = self._settings.analysis_wait_s
            return await self.store(arrival, form.size_bytes, form.image, wait_s)
        finally:
            asyncio.get_running_loop().call_later(LULL_S, self._count_received, -1)

    async def give_way(self) -> None:
        """For a photo whose sender is not waiting: returns once uploads pause."""
        with suppress(TimeoutError):
            async with asyncio.timeout(GIVE_WAY_AT_MOST_S):
                await self._lull.wait()

    async def store(
        self, arrival: Arrival, size_bytes: int, read: Callable[[], bytes], wait_s: float
    ) -> UploadResult:
        """Waits that long for its analysis. `read` may block."""
        await self._core.folder.require_room(self._core.storage.reserve_mb)
        head_start = None

        def begin_reading(draft: Capture, jpeg: bytes) -> None:
            nonlocal head_start
            head_start = self._backlog.head_start(draft, jpeg)

        capture, is_new = await self._intake.take(
            arrival, size_bytes, read, before_storing=begin_reading
        )
        self._core.counters.add("photos_stored", is_new)
        if capture.analysed or capture.file != "stored":
            return UploadResult(capture, is_new, await self._classified_before(capture))
        outcome = await self._backlog.analyse(capture, wait_s, head_start)
        if outcome is None:
            return UploadResult(capture, is_new, None)
        capture = msgspec.structs.replace(capture, analysed=True, damaged=outcome.damaged)
        holes = ((hole.bee_type, hole.index, hole.state) for hole in outcome.holes)
        return UploadResult(capture, is_new, None if outcome.damaged else _classification(holes))

    def note_refusal(self, module_id: str, reason: str, address: str) -> None:
        self._core.counters.add("photos_refused")
        self._refusals.note(module_id, NOT_STORED + reason, address)

    def was_refused_lately(self, module_id: str) -> bool:
        since = self._core.clock.now() - WARN_OF_REFUSALS_FOR
        refusals = self._refusals.of(module_id)
        return any(r.last_at > since and r.reason.startswith(NOT_STORED) for r in refusals)

    def _count_received(self, change: int) -> None:
        self._lately_received += change
        if self._lately_received:
            self._lull.clear()
        else:
            self._lull.set()

    async def _classified_before(self, capture: Capture) -> Classification | None:
        if capture.damaged:
            return None
        store = self._core.store
        snips = await store.read(lambda db: capture_snips(db, capture.module_id, capture.id))
        return _classification((snip.bee_type, snip.nest_index, snip.state) for snip in snips)


def _classification(holes: Iterable[tuple[str, int, str]]) -> Classification:
    found: Classification = {}
    for bee_type, index, state in sorted(holes):
        found.setdefault(UPLOAD_KEYS[bee_type], {})[str(index)] = int(state == "sealed")
    return found
