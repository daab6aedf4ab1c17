"""One photo of a hotel, with the truth about it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hivehive.simulate.scenes import visitors
from hivehive.simulate.scenes.bores import Bore
from hivehive.simulate.scenes.camera import Conditions, expose, homography
from hivehive.simulate.scenes.fields import Field, Rng, chance, pick, spread
from hivehive.simulate.scenes.hotels import KINDS, Hotel
from hivehive.simulate.scenes.light import GAMMA, Light, daylight
from hivehive.simulate.scenes.plugs import PLUGS, Content, Plug, make_plug, state_of
from hivehive.simulate.scenes.shading import illuminate
from hivehive.vision.holes import Circle, State

_VISITORS = {"bee": visitors.bee, "covered": visitors.leaf, "painted": visitors.paint}


@dataclass(frozen=True, slots=True)
class TrueHole(Circle):
    """`hidden` is the share of the mouth that lies behind something or outside the frame."""

    content: Content
    state: State
    hidden: float


@dataclass(frozen=True)
class Shot:
    """The holes come in the order of the hotel's bores, whether in view or not."""

    jpeg: bytes
    size: tuple[int, int]
    holes: tuple[TrueHole, ...]


def photograph(
    hotel: Hotel,
    contents: Mapping[int, Content] | None = None,
    conditions: Conditions | None = None,
) -> Shot:
    """`contents` goes by a hole's place in `hotel.bores`; the rest are open.

    The same content in the same hole is always the same plug.
    """
    conditions = conditions or Conditions()
    held = [(contents or {}).get(number, "open") for number in range(len(hotel.bores))]
    rng = np.random.default_rng([hotel.seed, conditions.seed])
    light = daylight(rng, hotel.shape, conditions.weather)
    plugs = [_plug(hotel, number, content) for number, content in enumerate(held)]
    # A camera that sees the face at a slant also looks further along the bores' walls.
    x, y, distance = hotel.lens
    lens = (x - 2 * distance * conditions.lean[0], y - 2 * distance * conditions.lean[1], distance)
    picture = illuminate(rng, replace(hotel, lens=lens), plugs, light)
    hidden = _add_visitors(rng, picture, hotel, held, light)
    if hotel.mesh:
        wire, shade = hotel.mesh
        shadow = np.roll(wire, rng.integers(2, 12, 2), axis=(0, 1)) * light.source
        picture *= 1 - shadow * (0.4 if conditions.weather == "sun" else 0.08)
        picture += (shade[:, None, None] * (0.6 + 0.3 * light.source) - picture) * wire
    size = conditions.size or hotel.size
    matrix = homography(hotel.shape, hotel.size, conditions)
    holes = tuple(
        _truth(_projected(bore, matrix), size, content, share)
        for bore, content, share in zip(hotel.bores, held, hidden, strict=True)
    )
    make = np.random.default_rng([hotel.seed, KINDS.index(hotel.kind), 2])
    return Shot(expose(rng, make, picture, matrix, size, conditions), size, holes)


def any_contents(rng: Rng, hotel: Hotel) -> dict[int, Content]:
    """A hotel at any time of year: from unused to nearly full, with a favourite kind of plug."""
    sealed = pick(rng, (0.05, 0.15, 0.3, 0.5, 0.85))
    hatched, blocked = pick(rng, (0, 0.02, 0.2)), pick(rng, (0, 0.05, 0.14))
    plugs: tuple[Content, ...] = (*PLUGS, "mud", "mud", *[pick(rng, PLUGS)] * 3)
    obstacles: tuple[Content, ...] = ("bee", "bee", "bee", "bee", "covered", "painted")
    contents: dict[int, Content] = {}
    for number in range(len(hotel.bores)):
        if chance(rng, min(blocked, 5 / len(hotel.bores))):
            contents[number] = pick(rng, obstacles)
        elif chance(rng, sealed):
            contents[number] = pick(rng, plugs)
        elif chance(rng, hatched):
            contents[number] = "hatched"
    return contents


def _plug(hotel: Hotel, number: int, content: Content) -> Plug:
    if content == "open":
        return Plug()
    rng = np.random.default_rng([hotel.seed, number, 1])
    return make_plug(rng, content, hotel.linings[:, number])


def _add_visitors(
    rng: Rng, picture: Field, hotel: Hotel, held: list[Content], light: Light
) -> list[float]:
    """Paint them, and give the share of each mouth that they hide."""
    if not held:
        return []

    def level(bore: Bore) -> float:
        direct = light.source[int(bore.y), int(bore.x)] * light.direction[2]
        return float(((light.sky + direct) / (light.sky + 1)) ** (1 / GAMMA))

    for _ in range(min(len(held) // 3, int(spread(rng, 0.3, 14)))):
        bore = pick(rng, hotel.bores)
        visitors.strand(rng, picture, bore, level(bore))
    pixels = hotel.pixels
    mouths = pixels.index[pixels.distance < 1]
    before = picture[1].ravel()[mouths]
    for bore, content in zip(hotel.bores, held, strict=True):
        if content in _VISITORS:
            _VISITORS[content](rng, picture, bore, level(bore))
    if chance(rng, 0.2):
        bore = pick(rng, hotel.bores)
        x, y = rng.normal((bore.x, bore.y), 4 * bore.radius).tolist()
        if all(math.hypot(x - b.x, y - b.y) > b.radius + 2.5 * bore.radius for b in hotel.bores):
            visitors.bee(rng, picture, bore._replace(x=x, y=y), level(bore))
    owner = pixels.owner[pixels.distance < 1]
    changed = np.bincount(owner, picture[1].ravel()[mouths] != before, len(held))
    shares: list[float] = (changed / np.maximum(np.bincount(owner, None, len(held)), 1)).tolist()
    return shares


def _projected(bore: Bore, matrix: Field) -> Circle:
    x, y, depth = (matrix @ (bore.x, bore.y, 1)).tolist()
    return Circle(x / depth, y / depth, bore.radius * math.sqrt(np.linalg.det(matrix) / depth**3))


def _truth(circle: Circle, size: tuple[int, int], content: Content, hidden: float) -> TrueHole:
    inset = min(circle.x, circle.y, size[0] - circle.x, size[1] - circle.y) / circle.radius
    hidden = max(hidden, min(1.0, 0.5 - inset / 2))
    state = "undetermined" if hidden >= 0.5 else state_of(content)
    return TrueHole(circle.x, circle.y, circle.radius, content, state, hidden)
