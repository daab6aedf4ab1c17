"""A hotel's photos as an animated GIF in which its holes stand still. Blocks."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np
from PIL import GifImagePlugin, Image, ImageDraw, ImageFont

from hivehive.core.db import Db
from hivehive.core.errors import NotFound
from hivehive.hotels.matching.geometry import Discs, Pose
from hivehive.hotels.photos.visibility import login_needed
from hivehive.vision.errors import VisionError
from hivehive.vision.photo import decode

LONGER_SIDE = 640
MAX_FRAMES = 100
# Few photos are shown longer each, so that the whole takes about this long.
LENGTH_MS, FRAME_MS, LAST_FRAME_MS = 12_000, (150, 800), 2500
# Around the holes, as a share of their extent.
MARGIN = 0.12
_INK = "#28241b"

ReadPhoto = Callable[[str], bytes]


@dataclass(frozen=True)
class DailyShot:
    """`pose` leads from its layout's plane to the photo, at this `width` and `height`."""

    capture_id: int
    filename: str
    day: date
    layout_id: int
    pose: Pose
    width: int
    height: int


@dataclass(frozen=True)
class View:
    """A window on a layout: `to_plane` leads from its pixels to the layout's plane."""

    size: tuple[int, int]
    to_plane: Pose


def daily_shots(db: Db, module_id: str, year: int | None, among: str = "true") -> list[DailyShot]:
    """Part after part, each day's clear photo that shows most holes; among equals, that nearest
    the middle of the day. `among` is a condition on `captures`."""
    rows = db.dicts(
        f"""SELECT capture_id, filename, day, layout_id, pose, width, height FROM (
               SELECT *, abs(epoch(taken_at) - avg(epoch(taken_at)) OVER (PARTITION BY day)) AS off
               FROM placements WHERE module_id = $1 AND coalesce(year(day) = $2, true)
                   AND quality = 'good' AND pose IS NOT NULL
                   AND layout_id IN (SELECT id FROM shown_layouts)
                   AND capture_id IN (SELECT id FROM captures WHERE file = 'stored' AND {among})
           ) LEFT JOIN (
               SELECT capture_id, count(*) AS holes FROM detections
               WHERE coalesce(year(day) = $2, true) GROUP BY 1
           ) USING (capture_id)
           QUALIFY 1 = row_number() OVER (
               PARTITION BY layout_id, day ORDER BY holes DESC, off, capture_id)
           ORDER BY min(day) OVER (PARTITION BY layout_id), layout_id, day""",
        module_id,
        year,
    )
    return [DailyShot(pose=Pose.from_bytes(row.pop("pose")), **row) for row in rows]


def views_of(db: Db, shots: Sequence[DailyShot], longer_side: int) -> dict[int, View]:
    """One for each layout, all of the size that suits the most photographed."""
    by_layout = groupby(sorted(shots, key=lambda s: s.layout_id), key=lambda s: s.layout_id)
    views: dict[int, View] = {}
    size = None
    for group in sorted((list(group) for _, group in by_layout), key=len, reverse=True):
        holes = _holes_of(db, group[0].layout_id)
        usual = _most_usual(group, holes)
        corner, extent = _window(usual, usual.pose.apply(holes))
        scale = longer_side / max(extent.real, extent.imag)
        size = size or (max(2, round(extent.real * scale)), max(2, round(extent.imag * scale)))
        step = max(extent.real / size[0], extent.imag / size[1])
        to_photo = Pose.similarity(step, corner + (extent - step * complex(*size)) / 2)
        views[usual.layout_id] = View(size, usual.pose.inverse() @ to_photo)
    return views


def aligned(jpeg: bytes, shot: DailyShot, view: View, beyond: str) -> Image.Image:
    """The photo as seen through the view, and the colour `beyond` its edges. Raises VisionError."""
    image = decode(jpeg).image
    to_photo = (shot.pose @ view.to_plane).scaled(image.width / shot.width)
    # A perspective transform only samples, so a much larger photo is reduced first.
    middle = Discs(np.array([complex(*view.size) / 2]), np.ones(1))
    if (factor := min(int(to_photo.apply(middle).radii[0]), min(image.size))) > 1:
        image, to_photo = image.reduce(factor), to_photo.scaled(1 / factor)
    terms = (to_photo.matrix / to_photo.matrix[2, 2]).ravel()[:8].tolist()
    return image.transform(
        view.size,
        Image.Transform.PERSPECTIVE,
        terms,
        Image.Resampling.BICUBIC,
        fillcolor=beyond,
    )


def time_lapse_gif(
    db: Db, module_id: str, year: int | None, among: str, read: ReadPhoto, *, is_simulated: bool
) -> Generator[bytes]:
    """Frame by frame, since Pillow's own writer would hold them all in memory."""
    shots = evenly(daily_shots(db, module_id, year, among), MAX_FRAMES)
    if not shots and daily_shots(db, module_id, year):
        raise login_needed()
    frames = _frames(shots, views_of(db, shots, LONGER_SIDE), read, is_simulated)
    if (frame := next(frames, None)) is None:
        raise NotFound("No clear photo of this hotel is stored for that time")
    yield b"".join(GifImagePlugin.getheader(frame.copy(), info={"loop": 0})[0])
    usual_ms = min(max(LENGTH_MS // len(shots), FRAME_MS[0]), FRAME_MS[1])
    while frame is not None:
        following = next(frames, None)
        duration = LAST_FRAME_MS if following is None else usual_ms
        pieces = GifImagePlugin.getdata(frame, duration=duration, include_color_table=True)
        yield b"".join(pieces)
        pieces.clear()  # The list belongs to a class, and so outlives this frame.
        frame = following
    yield b";"


def evenly(shots: list[DailyShot], most: int) -> list[DailyShot]:
    if len(shots) <= most:
        return shots
    return [shots[round(place * (len(shots) - 1) / (most - 1))] for place in range(most)]


def _frames(
    shots: list[DailyShot], views: dict[int, View], read: ReadPhoto, is_simulated: bool
) -> Iterator[Image.Image]:
    font = ImageFont.load_default(20)
    for shot in shots:
        try:
            image = aligned(read(shot.filename), shot, views[shot.layout_id], _INK)
        except (OSError, VisionError):
            continue
        label = shot.day.isoformat() + " · simulated" * is_simulated
        draw, place = ImageDraw.Draw(image), (16, image.height - 16)
        left, top, right, bottom = draw.textbbox(place, label, font, "ls")
        draw.rounded_rectangle((left - 8, top - 6, right + 8, bottom + 6), 6, _INK)
        draw.text(place, label, "white", font, "ls")
        palette = image.reduce(3).quantize(256)
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)


def _holes_of(db: Db, layout_id: int) -> Discs:
    rows = db.rows("SELECT x, y, radius FROM shown_nests WHERE layout_id = ?", layout_id)
    x, y, radii = np.array(rows, np.float64).reshape(-1, 3).T
    return Discs((x + 1j * y).astype(np.complex128), radii)


def _most_usual(shots: list[DailyShot], holes: Discs) -> DailyShot:
    """The photo whose holes lie nearest to where they mostly do. The first may be askew."""
    places = np.array([shot.pose.apply(holes).centres / shot.width for shot in shots])
    usual = np.median(places.real, axis=0) + 1j * np.median(places.imag, axis=0)
    return shots[int(np.abs(places - usual).sum(axis=1).argmin())]


def _window(shot: DailyShot, holes: Discs) -> tuple[complex, complex]:
    """The top left corner and the extent of the part of the photo that holds the holes."""
    holes = holes.take(np.flatnonzero(holes.within(shot.width, shot.height)))
    if not len(holes):
        return 0j, complex(shot.width, shot.height)
    x, y = holes.centres.real, holes.centres.imag
    margin = 2 * holes.radii.max() + MARGIN * max(np.ptp(x), np.ptp(y))
    corner = complex(max(0, x.min() - margin), max(0, y.min() - margin))
    end = complex(min(shot.width, x.max() + margin), min(shot.height, y.max() + margin))
    return corner, end - corner
