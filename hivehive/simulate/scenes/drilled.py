"""Hotels of solid wood: the camera's own block, drilled timber, logs and grooved boards."""

import math
from collections.abc import Callable

import numpy as np

from hivehive.simulate.scenes.bores import Bore
from hivehive.simulate.scenes.fields import (
    Rng,
    chance,
    colour,
    fractal,
    grid,
    ink,
    noise,
    pick,
    spread,
    step,
)
from hivehive.simulate.scenes.surface import Box, Point, Surface, blob, bounds, wander
from hivehive.simulate.scenes.wood import WOODS, knot, screw, timber

SMALLEST_RADIUS = 4.0
MOST_HOLES = 300
Spot = tuple[float, float, float]
_PAPERS = ((232, 228, 218), (185, 145, 100), (140, 105, 70))


def block(rng: Rng, scene: Surface, box: Box, _: int) -> list[Bore]:
    """Four rows of four sizes, held in front of the camera by two arms."""
    box = Box.around(*box.centre, min(box.width, box.height * rng.uniform(0.9, 1.3)), box.height)
    if chance(rng, 0.8):
        _arms(rng, scene, box)
    _slab(rng, scene, box)
    largest = min(box.width, box.height) * rng.uniform(0.058, 0.078)
    ratio = rng.uniform(1.33, 1.5)
    counts = pick(rng, ((4, 4, 4, 4), (4, 4, 4, 4), (7, 5, 5, 4), (6, 6, 5, 4), (8, 6, 4, 3)))
    largest = max(largest, SMALLEST_RADIUS * ratio**3)
    rows = [(count, largest / ratio ** (3 - at)) for at, count in enumerate(counts)]
    askew = rng.uniform(0, 0.012) * box.width
    spots: list[Spot] = []
    for row, (count, radius) in enumerate(rows[:: pick(rng, (1, -1))]):
        for column in range(count):
            x = box.left + box.width * (0.06 + 0.88 * (column + 0.5) / count)
            y = box.top + box.height * (0.17 + 0.22 * row)
            _add(spots, (x + rng.normal(0, askew), y + rng.normal(0, askew / 2), radius), 1.03)
    return _drill(rng, scene, box, spots)


def drilled(rng: Rng, scene: Surface, box: Box, count: int) -> list[Bore]:
    """A piece of timber or clay, drilled in rows or at random."""
    _slab(rng, scene, box)
    pitch = _pitch(box, count)
    radii = _drill_sizes(rng, pitch)
    inner = box.grown(-1.5 * max(radii))
    if chance(rng, 0.35):
        return _drill(rng, scene, box, _scatter(rng, inner, count, radii, lambda *_: True))
    columns, rows = (max(2, round(side / pitch)) for side in (box.width, box.height))
    stagger, askew, gaps = pick(rng, (0, 0, 0.25)), spread(rng, 0.005, 0.12), pick(rng, (0, 0, 0.2))
    by_row = chance(rng, 0.7)
    spots: list[Spot] = []
    for row, column in np.ndindex(rows, columns):
        x = box.left + box.width * (column + 0.8 + stagger * (-1) ** row) / (columns + 0.6)
        y = box.top + box.height * (row + 0.7) / (rows + 0.4)
        radius = radii[row * len(radii) // rows] if by_row else pick(rng, radii)
        if len(spots) < 5 or not chance(rng, gaps):
            wobble = rng.normal(0, askew * pitch, 2).tolist()
            _add(spots, (x + wobble[0], y + wobble[1], radius), 1.05)
    return _drill(rng, scene, box, spots[:MOST_HOLES])


def log(rng: Rng, scene: Surface, box: Box, count: int) -> list[Bore]:
    """The sawn end of a trunk in its bark, or of several."""
    if count > 30 and chance(rng, 0.35):
        halves = (box.width // 2, box.height // 2)
        return [
            bore
            for row, column in np.ndindex(2, 2)
            for part in [Box(box.left + column * halves[0], box.top + row * halves[1], *halves)]
            for bore in log(rng, scene, part, min(30, count // 4))
        ]
    box = Box.around(*box.centre, min(box.width, box.height * rng.uniform(1, 1.3)), box.height)
    x, y = grid(box.shape)
    half = min(box.shape) / 2
    distance = np.hypot(2 * x / box.width - 1, 2 * y / box.height - 1)
    distance *= 1.04 + 0.02 * noise(rng, box.shape, half / 2)
    crust = fractal(rng, box.shape, spread(rng, 4, 14), 1, 0.8)
    bark = Surface.of(colour(rng, WOODS[6:]) * 0.8, 1 + 0.25 * crust, crust)
    scene.lay(bark, box, step((1 - distance + 0.012 * crust) * half))
    pith = (box.width * rng.uniform(0.35, 0.65), box.height * rng.uniform(0.35, 0.65))
    face = timber(rng, box.shape, pith, paint=0)
    face.albedo *= 1 - rng.uniform(0, 0.3) * step((rng.uniform(0.1, 0.8) - distance) * 8)
    knot(rng, face, pith, spread(rng, 2, 6))
    scene.lay(face, box, step((rng.uniform(0.88, 0.99) - distance) * half))

    def on_face(x: float, y: float, radius: float) -> bool:
        off = math.hypot((x - box.centre[0]) / box.width, (y - box.centre[1]) / box.height)
        return 2 * off + radius / half < 0.84

    radii = _drill_sizes(rng, 0.7 * _pitch(box, count))
    return _drill(rng, scene, box.grown(-0.3 * half), _scatter(rng, box, count, radii, on_face))


def boards(rng: Rng, scene: Surface, box: Box, count: int) -> list[Bore]:
    """A stack of boards with U-shaped grooves, or with half a round groove on either side."""
    pitch = _pitch(box, count)
    columns = max(3, round(box.width / pitch * rng.uniform(0.9, 1.2)))
    rows = min(MOST_HOLES // columns, max(2, round(box.height / pitch * rng.uniform(0.7, 1))))
    across, down = box.width / (columns + 0.5), box.height / (rows + 0.8)
    radius = max(SMALLEST_RADIUS, min(across, down) * rng.uniform(0.24, 0.39))
    halved, open_top, graded = chance(rng, 0.45), chance(rng, 0.5), chance(rng, 0.25)
    style = _drill_style(rng)._replace(
        countersink=0,
        square_top=rng.uniform(0, 0.3) if halved else rng.uniform(0.75, 1),
        square_bottom=pick(rng, (0, 0, 0.2, 0.6)) * (0.3 if halved else 1),
    )
    stack, (x, y) = timber(rng, box.shape, paint=0.2), grid(box.shape)
    seam_width, slip = radius * spread(rng, 0.03, 0.3), rng.uniform(0, 0.25) * radius
    cover, bores = np.ones(box.shape, dtype=np.float32), []
    for row in range(rows):
        size = max(SMALLEST_RADIUS, radius * (0.5 + 0.5 * (row + 1) / rows)) if graded else radius
        askew = rng.normal(0, 0.6 * slip / radius) * halved
        middle, shift = down * (row + 1), rng.normal(0, slip)
        seam = middle if halved else middle - size
        band = slice(max(0, int(seam)), int(seam + down))
        stack.albedo[:, band] = np.roll(stack.albedo[:, band], rng.integers(box.width), axis=2)
        stack.albedo[:, band] *= colour(rng, [(235, 235, 235)], 0.07)[:, None, None]
        near = slice(max(0, int(seam - radius)), int(seam + radius))
        gape = seam_width * rng.uniform(0.3, 1.3) * (1 + 0.4 * np.sin(x / pitch / 2 + 5 * row))
        stack.albedo[:, near] *= 1 - 0.85 * step(gape / 2 - abs(y[near] - seam)) * gape.clip(0, 1)
        for column in range(columns):
            place = (box.left + across * (column + 0.75) + shift, box.top + middle)
            bores.append(style._replace(x=place[0], y=place[1], radius=size, slip=askew))
    if open_top:
        # The outermost grooves have no roof or no floor, so nothing nests in them.
        edge = np.minimum(y, box.height - y) if halved else y
        notch = np.hypot((x / across - 0.25) % 1 * across - across / 2, edge) - radius
        cover = step(notch * (1 if halved else 0.8) + (0 if halved else 0.1 * radius))
        stack.albedo *= 1 - rng.uniform(0, 0.6) * step(1 - notch / (0.2 * radius))
    scene.lay(stack, box, cover)
    return bores


def _pitch(box: Box, count: int) -> float:
    return max(3.2 * SMALLEST_RADIUS, math.sqrt(box.width * box.height / count))


def _drill_sizes(rng: Rng, pitch: float) -> list[float]:
    largest, ratio = pitch * spread(rng, 0.13, 0.36), rng.uniform(1.2, 1.5)
    return [max(SMALLEST_RADIUS, largest / ratio**at) for at in range(rng.integers(1, 5))]


def _add(spots: list[Spot], new: Spot, clearance: float) -> None:
    x, y, radius = new
    if all(math.hypot(x - a, y - b) > clearance * (radius + r) for a, b, r in spots):
        spots.append(new)


def _scatter(
    rng: Rng, box: Box, count: int, radii: list[float], fits: Callable[[float, float, float], bool]
) -> list[Spot]:
    spots: list[Spot] = []
    clearance = rng.uniform(1.1, 1.7)
    for across, down in rng.random((max(80, 4 * count), 2)).tolist():
        spot = (box.left + across * box.width, box.top + down * box.height, pick(rng, radii))
        if len(spots) < count and fits(*spot):
            _add(spots, spot, clearance if len(spots) > 4 else 1.1)
    return spots


def _drill_style(rng: Rng) -> Bore:
    is_lined = chance(rng, 0.1)
    return Bore(
        0,
        0,
        0,
        wall=rng.uniform(0.07, 0.2) * is_lined,
        shade=tuple(colour(rng, _PAPERS).tolist()),
        depth=spread(rng, 6, 30),
        ragged=spread(rng, 0.005, 0.06),
        countersink=pick(rng, (0, 0, rng.uniform(0.05, 0.2), rng.uniform(0.1, 0.55))),
        scorch=pick(rng, (0, 0, rng.uniform(-0.2, 0.2), rng.uniform(0, 0.55))),
    )


def _drill(rng: Rng, scene: Surface, box: Box, spots: list[Spot]) -> list[Bore]:
    """Turn spots into bores, and put knots, screws and cracks between them."""
    taken = list(spots)
    for _ in range(rng.integers(0, 7)):
        x, y = box.left + rng.random() * box.width, box.top + rng.random() * box.height
        radius, before = pick(rng, spots)[2] * rng.uniform(0.4, 1.3), len(taken)
        _add(taken, (x, y, radius), 1.4)
        if len(taken) > before:
            pick(rng, (knot, knot, knot, screw))(rng, scene, (x, y), radius)
    if chance(rng, 0.4):
        angle = rng.uniform(0, math.pi)
        with scene.drawing() as draw:
            for x, y, radius in (pick(rng, spots) for _ in range(rng.integers(1, 12))):
                way = angle + pick(rng, (0, math.pi))
                crack = wander(rng, (x, y), way, radius * rng.uniform(2, 6), 0.25)
                draw.line(crack, (25, 15, 10, int(rng.uniform(90, 255))), 1 + int(radius / 14))
    if chance(rng, 0.35):
        _soil(rng, scene, spots)
    style = _drill_style(rng)
    return [
        style._replace(
            x=x,
            y=y,
            radius=radius,
            oval=rng.uniform(1, 1.06),
            angle=rng.uniform(0, math.pi),
            ragged=style.ragged * rng.uniform(0.5, 1.4),
        )
        for x, y, radius in spots
    ]


def _soil(rng: Rng, scene: Surface, spots: list[Spot]) -> None:
    """Torn fibres, pollen and dabs of mud beside some holes."""
    shade = colour(rng, ((235, 215, 175), (220, 190, 70), (125, 100, 75), (70, 55, 40)))
    for x, y, radius in (pick(rng, spots) for _ in range(min(40, len(spots)))):
        angle, out = rng.uniform(0, math.tau), radius * rng.uniform(0.9, 1.5)
        place = (x + out * math.cos(angle), y + out * math.sin(angle))
        size = (radius * rng.uniform(0.2, 0.7), radius * rng.uniform(0.12, 0.4))
        blob(rng, scene.albedo, place, size, shade, angle=angle, fur=0.2, opacity=rng.random())


def _slab(rng: Rng, scene: Surface, box: Box) -> None:
    """A face of timber, perhaps in its bark, and the side of it that the camera sees."""
    face = timber(rng, box.shape, paint=0.1)
    if chance(rng, 0.1):
        furrows = abs(noise(rng, box.shape, spread(rng, 4, 12), spread(rng, 8, 60)))
        face = Surface(
            face.albedo * (0.62 + 0.3 * furrows.clip(0, 1.3)), face.relief + 1.5 * furrows
        )
    side = Surface(face.albedo * rng.uniform(0.25, 1.05), face.relief)
    off_x, off_y = rng.normal(0, 0.025 * box.width, 2).tolist()
    for share in (1, 0.5):
        behind = Box.around(
            box.centre[0] + off_x * share, box.centre[1] + off_y * share, box.width, box.height
        )
        scene.lay(side, behind)
    scene.lay(face, box)


def _arms(rng: Rng, scene: Surface, box: Box) -> None:
    """Plywood arms with scorched edges, screw holes and slots, none of which is a nest."""
    shade, edge = colour(rng, WOODS[:4]), colour(rng, [(70, 40, 20)])
    reach, root = 0.5 * scene.shape[1], box.height * rng.uniform(0.1, 0.22)
    flare, rise = rng.uniform(1.2, 2.5), rng.uniform(0.1, 0.6) * reach
    levels = pick(rng, ((0.02,), (0.02, 0.98), (0.5,)))
    for level, side in ((level, side) for level in levels for side in (-1, 1)):
        x, y = box.centre[0] + side * 0.47 * box.width, box.top + level * box.height
        far: Point = (x + side * reach, y + rise * (2 * level - 1))
        tip = root * flare / 2
        corners = [(x, y - root / 2), (far[0], far[1] - tip), (far[0], far[1] + tip)]
        corners.append((x, y + root / 2))
        area = bounds(corners)
        tone = 1 + 0.02 * noise(rng, area.shape, 30, 2)
        scene.lay_polygon(Surface.of(shade, tone), area, corners)
        with scene.drawing() as draw:
            draw.line(corners[2:], ink(edge, rng.random()), 1 + int(root / 15))
            upright = [(x + side * 0.05 * box.width, box.top + at * box.height) for at in (0, 1)]
            draw.line(upright, ink(edge), 1 + int(root / 7))
            left, slot = x + side * root * rng.uniform(0.4, 0.8), root * rng.uniform(0.07, 0.16)
            draw.rectangle((left - slot, y - slot, left + slot * rng.random(), y + slot), ink(edge))
        along, radius = rng.uniform(0.25, 0.65), root * rng.uniform(0.12, 0.26)
        place = (x + (far[0] - x) * along, y + (far[1] - y) * along)
        if chance(rng, 0.3):
            screw(rng, scene, place, radius)
        else:
            blob(rng, scene.albedo, place, (radius, radius), edge * rng.random())
            daylight = (place[0] + rng.normal(0, radius / 3), place[1] + rng.normal(0, radius / 3))
            blob(
                rng, scene.albedo, daylight, (radius / 2, radius * 0.7), shade, opacity=rng.random()
            )
