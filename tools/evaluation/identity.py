"""Whether the real block's holes keep their nests when the camera is knocked or holes vanish."""

import cmath
import io
import json
import math
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from PIL import Image, ImageDraw

from hivehive.hotels.history import wire
from hivehive.hotels.matching.geometry import Discs, Pose
from hivehive.vision.holes import Circle
from hivehive.vision.model import Model
from tools.evaluation.figures import Figure
from tools.evaluation.follower import Seen, following
from tools.evaluation.matching import match

_START = datetime(2026, 5, 21, 12, tzinfo=UTC)


@dataclass(frozen=True)
class _Copy:
    """`painted` takes holes by their place in the labels."""

    shift: complex = 0
    turn_deg: float = 0
    scale: float = 1
    painted: slice | None = None


_COPIES = (
    _Copy(),
    _Copy(shift=0.1),
    _Copy(shift=-0.1 - 0.1j, painted=slice(0, None, 3)),
    _Copy(turn_deg=10, shift=-0.05j),
    _Copy(turn_deg=-10, scale=1.6, painted=slice(7)),
    _Copy(scale=0.75),
    _Copy(shift=0.1j, turn_deg=10, scale=2.5),
    _Copy(painted=slice(0, None, 2)),
)


async def identity_figures(model: Model, folder: Path) -> list[Figure]:
    """The captures in order as one module's season; then copies of each as another's."""
    labels = json.loads((folder / "labels.json").read_text())
    truths = {
        name: [Circle(h["x"], h["y"], h["r"]) for h in holes] for name, holes in labels.items()
    }
    names = sorted(truths, key=lambda name: name.replace("undated", "esp_capture_20260609"))
    first, holes = names[0], len(truths[names[0]])
    kept = shown = 0
    calls: Counter[tuple[str, str]] = Counter()
    seals = sum(hole["state"] == "sealed" for holes in labels.values() for hole in holes)
    async with following(model) as station:
        for day, name in enumerate(names):
            places = await station.show(
                "season", (folder / name).read_bytes(), _START + timedelta(day)
            )
            nests = _nest_of_hole(truths[name], places).items()
            calls.update((labels[name][at]["state"], places[nest].state) for at, nest in nests)
        season = await station.season("season")
        for day, name in reversed(list(enumerate(names))):
            await station.show("backwards", (folder / name).read_bytes(), _START + timedelta(day))
        backwards = await station.season("backwards")
        places = await station.show("copies", (folder / first).read_bytes(), _START)
        nest_of = _nest_of_hole(truths[first], places)
        for day, (name, copy) in enumerate(((n, c) for n in names for c in _COPIES), 1):
            photo, truth = _copied(folder / name, truths[name], copy)
            places = await station.show("copies", photo, _START + timedelta(day))
            now = _nest_of_hole(list(truth.values()), places)
            kept += sum(now.get(at, "") == nest_of.get(hole) for at, hole in enumerate(truth))
            shown += len(truth)
        copies = await station.season("copies")
    return [
        Figure("Real season: nests", len(season.nests), holes, holes),
        Figure("Real season: seals found, with each hole's past", calls["sealed", "sealed"], seals),
        Figure(
            "Real season: false seals, with each hole's past", calls["empty", "sealed"], at_most=0
        ),
        Figure("Real season: openings, of which none happened", season.totals.openings, at_most=0),
        Figure(
            "Real season: nests with another history when added backwards",
            (_histories(backwards) - _histories(season)).total(),
            at_most=0,
        ),
        Figure(f"Moved and painted copies: share of {shown} holes kept", kept / shown, at_least=1),
        Figure("Moved and painted copies: nests", len(copies.nests), holes, holes),
    ]


def _histories(season: wire.Season) -> Counter[str]:
    """Without the names, which go by the photo that came first."""
    return Counter(repr((nest.status, nest.spans)) for nest in season.nests)


def _nest_of_hole(truth: list[Circle], places: dict[str, Seen]) -> dict[int, str]:
    ids = list(places)
    return {hole: ids[at] for hole, at in match(truth, list(places.values())).items()}


def _copied(path: Path, holes: list[Circle], copy: _Copy) -> tuple[bytes, dict[int, Circle]]:
    """The copy, and those holes that are wholly in it."""
    image = Image.open(path).convert("RGB")
    draw = ImageDraw.Draw(image)
    for hole in holes[copy.painted or slice(0)]:
        wood = image.getpixel((round(hole.x), round(hole.y - 1.6 * hole.radius)))
        draw.circle((hole.x, hole.y), 1.3 * hole.radius, wood)
    size = round(image.width * copy.scale), round(image.height * copy.scale)
    middle = complex(size[0] * (0.5 + copy.shift.real), size[1] * (0.5 + copy.shift.imag))
    factor = cmath.rect(copy.scale, math.radians(copy.turn_deg))
    pose = Pose.similarity(factor, middle - factor * complex(*image.size) / 2)
    back = pose.inverse().matrix.ravel()[:6].tolist()
    file = io.BytesIO()
    image.transform(size, Image.Transform.AFFINE, back, Image.Resampling.BICUBIC).save(file, "JPEG")
    return file.getvalue(), {
        at: hole
        for at, hole in enumerate(pose.apply(Discs.of(holes)).circles())
        if min(hole.x, hole.y, size[0] - hole.x, size[1] - hole.y) > hole.radius
    }
