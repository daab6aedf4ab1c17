"""Two photos of one traced hotel, with the truth about them."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import ImageDraw

from hivehive.simulate.scenes import Conditions, Content, Shot, TrueHole, visitors
from hivehive.simulate.scenes.bores import Bore
from hivehive.simulate.scenes.camera import expose
from hivehive.simulate.scenes.fields import (
    Field,
    Rng,
    chance,
    colour,
    from_image,
    grid,
    pick,
    spread,
    to_image,
)
from hivehive.simulate.scenes.light import GAMMA
from hivehive.simulate.scenes.plugs import state_of
from hivehive.simulate.scenes.printed import write
from hivehive.simulate.scenes.surface import Box
from hivehive.simulate.scenes.wood import METALS
from tools.training.traced import hotels, phone, plugs
from tools.training.traced.daylight import any_daylight
from tools.training.traced.terrain import Mouth, Terrain
from tools.training.traced.views import SIDE, View, radiance, wire_in_view
from tools.training.traced.wear import wear

_MATERIALS: tuple[Content, ...] = ("mud", "mud", "mud", "mud", "leaf", "leaf", "resin", "film")
_WIRES = (*METALS, *[(190, 200, 215)] * 4, (40, 90, 55))
# Where a mouth is looked at to see whether something stands before it, in radii.
_PROBES = np.array([(0, 0), (0.6, 0), (-0.6, 0), (0, 0.6), (0, -0.6)])


@dataclass(frozen=True, slots=True)
class TracedHole(TrueHole):
    """A hole of a path-traced scene, which training tells from a painted one by its type."""


def trace_pair(seed: int, *, is_worn: bool = False) -> tuple[Shot, Shot]:
    rng = np.random.default_rng([seed, 7])
    radius_px = spread(rng, 9, 22) if chance(rng, 0.8) else spread(rng, 5, 9)
    radius = max(radius_px, 8.0)
    span = SIDE * radius / radius_px
    slant = math.radians(pick(rng, (rng.uniform(0, 20), rng.uniform(10, 40), rng.uniform(25, 58))))
    bearing = (
        rng.uniform(0, math.tau) if chance(rng, 0.5) else pick(rng, (0, 1, 2, 3)) * math.pi / 2
    )
    stretch = 1 / math.cos(slant) - 1
    width, height = (span * (1 + stretch * abs(f(bearing))) for f in (math.cos, math.sin))
    shape = (int(1.15 * height + 5 * radius), int(1.15 * width + 5 * radius))
    seen = Box.around(shape[1] / 2, shape[0] / 2, width, height)
    terrain = hotels.build(rng, shape, seen, radius, has_nests=chance(rng, 0.92))
    wire = hotels.hang_wire(rng, shape, radius) if chance(rng, 0.27) else None
    distance, roll = spread(rng, 1.6 + 3 * stretch, 9), rng.normal(0, 0.08)

    def shot() -> Shot:
        turns = np.array([slant, bearing, roll]) + rng.normal(0, (0.04, 0.1, 0.04))
        view = View.of(np.array([*seen.centre, 0]), turns[0], turns[1], turns[2], span, distance)
        return _photograph(rng, terrain.copy(), wire, view, radius, is_worn)

    return shot(), shot()


def _photograph(
    rng: Rng, terrain: Terrain, wire: hotels.Wire | None, view: View, radius: float, is_worn: bool
) -> Shot:
    contents = _fill(rng, terrain)
    if is_worn:
        wear(rng, terrain, contents)
    daylight = any_daylight(rng)
    light, heights = radiance(rng, terrain, wire, view, daylight, radius)
    holes = [
        _truth(mouth, content, view, heights)
        for mouth, content in zip(terrain.mouths, contents, strict=True)
    ]
    if wire:
        cover, tone = wire_in_view(rng, wire, view)
        metal = colour(rng, _WIRES)[:, None, None] ** GAMMA
        light += (metal * tone * (1 + daylight.sun_colour[1] * 0.4) - light) * cover
    picture = _visited(rng, phone.develop(rng, light), holes)
    if chance(rng, 0.35):
        x, y = grid((SIDE, SIDE))
        sinking = view.rays[2, 0] * x + view.rays[2, 1] * y + view.rays[2, 2]
        distances = (
            (heights - view.eye[2]) / sinking * np.linalg.norm(view.rays @ (SIDE / 2, SIDE / 2, 1))
        )
        picture = phone.shallow_focus(rng, picture, distances / radius)
    if chance(rng, 0.06):
        stamped = to_image(picture)
        write(rng, ImageDraw.Draw(stamped), (rng.uniform(0, 60), pick(rng, (0, SIDE - 25))), 1)
        picture = from_image(stamped)
    conditions = Conditions(defocus_px=rng.uniform(0.3, 0.75), flaws=0.6 * rng.random() ** 2)
    jpeg = expose(rng, rng, picture, np.eye(3), (SIDE, SIDE), conditions)
    return Shot(jpeg, (SIDE, SIDE), tuple(holes))


def _fill(rng: Rng, terrain: Terrain) -> list[Content]:
    sealed = pick(rng, (0, 0.08, 0.2, 0.35, 0.5, 0.85))
    hatched, bees = pick(rng, (0, 0.03, 0.2)), pick(rng, (0, 0.03, 0.1))
    materials = _MATERIALS + (pick(rng, _MATERIALS),) * 8
    usual = {material: plugs.usual_colour(rng, material) for material in dict.fromkeys(_MATERIALS)}
    contents: list[Content] = []
    for mouth in terrain.mouths:
        content: Content = "open"
        if chance(rng, bees):
            content = "bee"
        elif chance(rng, sealed):
            content = pick(rng, materials)
        elif chance(rng, hatched):
            content = "hatched"
        if content not in ("open", "bee") and mouth.outline.size:
            material = "mud" if content == "hatched" else content
            shade = usual[material] if chance(rng, 0.6) else plugs.usual_colour(rng, material)
            plugs.plug(rng, terrain, mouth, content, shade * math.exp(rng.normal(0, 0.1)))
        contents.append(content)
    return contents


def _truth(mouth: Mouth, content: Content, view: View, heights: Field) -> TracedHole:
    centre = np.array([mouth.x, mouth.y, mouth.level])
    middle, *ends = view.project(
        centre + mouth.radius * np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0)])
    )
    long, short = np.linalg.svd(np.array(ends) - middle, compute_uv=False).tolist()
    x, y = view.project(centre + mouth.radius * np.pad(_PROBES, ((0, 0), (0, 1)))).T
    shown = heights[y.clip(0, SIDE - 1).astype(int), x.clip(0, SIDE - 1).astype(int)]
    outside = (np.minimum(x, y) < 0) | (np.maximum(x, y) >= SIDE)
    hidden = float((outside | (shown > mouth.level + 0.55 * mouth.radius)).mean())
    state = "undetermined" if hidden >= 0.5 else state_of(content)
    across, down = middle.tolist()
    return TracedHole(across, down, math.sqrt(long * short), content, state, hidden)


def _visited(rng: Rng, picture: Field, holes: list[TracedHole]) -> Field:
    """Bees at their holes and on the wood between them, splinters and cobwebs."""
    seen = [hole for hole in holes if hole.hidden < 1]
    level = float(np.quantile(picture[1, ::8, ::8], 0.8)) + 0.25
    for hole in seen:
        bore = Bore(hole.x, hole.y, hole.radius)
        if hole.content == "bee":
            visitors.bee(rng, picture, bore, level)
        elif chance(rng, 0.06):
            visitors.strand(rng, picture, bore, level)
    for _ in range(pick(rng, (0, 0, 3))):
        x, y = rng.uniform(0, SIDE, 2).tolist()
        size = (pick(rng, seen).radius if seen else 12) * rng.uniform(0.7, 1.3)
        if all(math.hypot(x - h.x, y - h.y) > h.radius + 1.8 * size for h in seen):
            visitors.bee(rng, picture, Bore(x, y, size), level)
    return picture
