"""The model's work on a photo: finding its holes, and reading them once they are aligned.

Nothing here touches the database. It all runs in a pool of `nests.threads` threads.
"""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, TypeVar

from hivehive.hotels.matching.aligned import AlignedPhoto, Identified
from hivehive.hotels.matching.layout import Expectation, Layout
from hivehive.hotels.matching.recognition import Recogniser
from hivehive.hotels.photos.guard import ReadingGuard
from hivehive.vision.holes import Detection, Reading
from hivehive.vision.photo import Photo, decode, inspect

if TYPE_CHECKING:
    from hivehive.vision.model import Model

T = TypeVar("T")

# As many as one sender can have waiting. For 200 holes each, that takes about 10 MB.
MAX_PREVIEWS_KEPT = 200
# How surely open a hole must be, for later photos to be compared with this picture of it.
_REFERENCE_CONFIDENCE = 0.9


@dataclass(frozen=True, slots=True)
class ModelOutput:
    """All that the model has said of one photo, so that it is never asked the same twice.

    `readings` are kept under a hash of the circles and references that it was given.
    """

    holes: list[Detection]
    readings: dict[int, list[Reading]] = field(default_factory=dict)


class Reader:
    def __init__(
        self, load_model: Callable[[], "Model"], threads: int, guard: ReadingGuard
    ) -> None:
        self._guard = guard
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, "analysis")
        self._load_model = load_model
        self._model: Model | None = None
        self._loading = asyncio.Lock()
        self._previews: dict[int | None, ModelOutput] = {}

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    async def model(self) -> "Model":
        """It is loaded at its first use, which many commands never come to."""
        async with self._loading:
            self._model = self._model or await asyncio.to_thread(self._load_model)
            return self._model

    async def find_holes(
        self, load: Callable[[], bytes], digest: int | None
    ) -> tuple[Photo, ModelOutput]:
        """Decode a photo and find its holes. This needs to know nothing of the hotel."""
        previewed = self._previews.pop(digest, None)

        def find(model: "Model") -> tuple[Photo, ModelOutput]:
            photo = decode(load())
            return photo, previewed or ModelOutput(model.detect(photo))

        return await self._run(find)

    async def read_holes(
        self, photo: Photo, output: ModelOutput, layouts: Sequence[Layout], expected: Expectation
    ) -> AlignedPhoto:
        """Align the holes to the hotel's parts, and read each beside its own past."""
        taken_at = expected.taken_at

        def read(model: "Model") -> AlignedPhoto:
            recogniser, lookalikes = Recogniser(photo, output.holes, expected), set[int]()
            while True:
                aligned = recogniser.align(layouts, lookalikes)
                seen = _with_readings(model, photo, output, aligned, taken_at)
                found = {p.layout.id for p in seen.parts if p.layout and p.is_lookalike(taken_at)}
                if not found:
                    return seen
                lookalikes |= found

        return await self._run(read)

    async def preview(
        self,
        jpeg: bytes,
        digest: int,
        hotels: Mapping[str, Sequence[Layout]],
        expected: Expectation,
    ) -> Identified:
        """Which of these hotels a photo shows, and what it shows.

        The model's output is kept until the photo is accepted, and so comes to be recorded.
        """

        def identify(model: "Model") -> Identified:
            found = Recogniser(photo, output.holes, expected).identify(hotels)
            seen = _with_readings(model, photo, output, found.seen, expected.taken_at)
            return replace(found, seen=seen)

        header = await asyncio.to_thread(inspect, jpeg)
        async with self._guard.turn(header.width * header.height):
            photo, output = await self.find_holes(lambda: jpeg, digest)
            result = await self._run(identify)
        self._previews[digest] = output
        if len(self._previews) > MAX_PREVIEWS_KEPT:
            del self._previews[next(iter(self._previews))]
        return result

    async def _run(self, work: Callable[["Model"], T]) -> T:
        return await asyncio.wrap_future(self._pool.submit(work, await self.model()))


def _with_readings(
    model: "Model", photo: Photo, output: ModelOutput, aligned: AlignedPhoto, taken_at: datetime
) -> AlignedPhoto:
    """A hole is compared with its earliest clear picture when open, if that is older than this
    photo. That rule does not depend on which photo arrived first."""
    if aligned.quality != "good" or not aligned.holes:
        return aligned
    circles = [hole.circle for hole in aligned.holes]
    references = [h.nest.reference_before(taken_at) if h.nest else None for h in aligned.holes]
    question = hash((*circles, *references))
    if question not in output.readings:
        output.readings[question] = model.classify(photo, circles, references)
    holes = []
    for hole, reading in zip(aligned.holes, output.readings[question], strict=True):
        is_open = reading.state == "empty" and reading.confidence >= _REFERENCE_CONFIDENCE
        known_at = hole.nest.reference_at if hole.nest else None
        is_reference = is_open and hole.detection and (known_at is None or taken_at < known_at)
        reference = model.reference(photo, hole.circle) if is_reference else None
        holes.append(replace(hole, reading=reading, reference=reference))
    further = [_with_readings(model, photo, output, part, taken_at) for part in aligned.further]
    return replace(aligned, holes=holes, further=further)
