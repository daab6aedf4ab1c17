"""The reader's examples: true holes, the finder's mistakes and bare ground, with their labels."""

import math
from collections.abc import Sequence

import numpy as np

from hivehive.simulate.scenes import Shot, TrueHole
from hivehive.simulate.scenes.fields import Field, Rng, chance, floats, grid, pick, spread, step
from hivehive.vision import crops
from hivehive.vision.holes import STATES, Circle, Detection
from hivehive.vision.photo import Photo, decode
from tools.training.finding import proposals
from tools.training.networks import Finder
from tools.training.scenes import Pair
from tools.training.traced.shots import TracedHole

EMPTY, SEALED, UNDETERMINED = map(STATES.index, ("empty", "sealed", "undetermined"))
# As a label: nothing is taught about this.
UNTAUGHT = -1

_HOLES_PER_SHOT = 18
_MISTAKES_PER_SHOT = 12
RADIUS_PX = crops.SIDE / 2 / crops.REACH_RADII


def close_ups(rng: Rng, pairs: list[Pair], finder: Finder) -> tuple[Field, Field]:
    """Close-ups, and for each its state, whether it is a hole, and the circle's correction."""
    parts = []
    for pair in pairs:
        photos = [decode(shot.jpeg) for shot in pair]
        for now, then in ((0, 1), (1, 0)):
            wrong = mistakes(finder, photos[now], pair[now])[:_MISTAKES_PER_SHOT] if now else []
            parts.append(_examples(rng, photos[now], pair[now], photos[then], pair[then], wrong))
    stacks, labels = zip(*parts, strict=True)
    return np.concatenate(stacks), np.concatenate(labels)


def mistakes(finder: Finder, photo: Photo, shot: Shot) -> list[Detection]:
    """The finder is made bolder than it is, so that near mistakes are learnt from too."""
    return [c for c in proposals(finder, photo, boldness=0.5) if hole_at(c, shot) is None]


def hole_at(circle: Circle, shot: Shot) -> TrueHole | None:
    return next(
        (
            hole
            for hole in shot.holes
            if _apart(circle, hole) < 0.8 * hole.radius and 0.5 < circle.radius / hole.radius < 2
        ),
        None,
    )


def holes_in_view(shot: Shot, past: Shot) -> list[tuple[TrueHole, TrueHole]]:
    """Each as it is, and as it was."""
    width, height = shot.size
    return [
        (hole, before)
        for hole, before in zip(shot.holes, past.holes, strict=True)
        if 0 < hole.x < width
        and 0 < hole.y < height
        and hole.radius > 2.3
        and (hole.hidden < 1 or _is_painted(hole))
    ]


def open_look(rng: Rng, photo: Photo, hole: TrueHole) -> bytes | None:
    # Now and then a plug was taken for an open hole, and became the reference.
    is_kept = hole.state == "empty" or chance(rng, 0.05)
    return crops.reference(photo, misplaced(rng, hole)) if is_kept else None


def _examples(
    rng: Rng, photo: Photo, shot: Shot, past_photo: Photo, past: Shot, wrong: list[Detection]
) -> tuple[Field, Field]:
    holes = holes_in_view(shot, past)
    if len(holes) > _HOLES_PER_SHOT:
        middle = pick(rng, holes)[0]
        holes.sort(key=lambda both: (both[0].content != "bee", _apart(both[0], middle)))
        del holes[_HOLES_PER_SHOT:]
    circles = [misplaced(rng, hole) for hole, _ in holes]
    labels = [label(hole, circle) for circle, (hole, _) in zip(circles, holes, strict=True)]
    references = [open_look(rng, past_photo, before) for _, before in holes]
    known = [reference for reference in references if reference]
    circles += wrong
    labels += [label(None, circle) for circle in wrong]
    references += [None] * len(wrong)
    bare = Circle(rng.uniform(0, photo.width), rng.uniform(0, photo.height), spread(rng, 4, 30))
    if all(_apart(bare, hole) > hole.radius + bare.radius / 2 for hole in shot.holes):
        circles.append(bare)
        labels.append((UNDETERMINED, 0, 0, 0, 0))
        references.append(pick(rng, known) if known else None)
    return cut_out(rng, photo, shot, circles, labels, references)


def cut_out(
    rng: Rng,
    photo: Photo,
    shot: Shot,
    circles: Sequence[Circle],
    labels: Sequence[tuple[float, ...]],
    references: Sequence[bytes | None] | None = None,
) -> tuple[Field, Field]:
    """The close-ups, with some painted plugs faded, and the labels that then hold."""
    stack, table = crops.stack(photo, circles, references), floats(labels).reshape(-1, 5)
    bores = [h for h in shot.holes if h.content == "open" and h.hidden == 0 and _is_painted(h)]
    for at in np.flatnonzero(table[:, 0] == SEALED).tolist() if bores else ():
        bore = min(bores, key=lambda bore: _apart(bore, circles[at]))
        table[at, 0] = _fade_plug(rng, stack[at, :3], table[at, 2:], photo, bore)
    return stack, table


def _fade_plug(rng: Rng, crop: Field, correction: Field, photo: Photo, bore: Circle) -> int:
    """Blend some plugs with an open bore, and give the state that the close-up then shows.

    Without this, the reader learns to call a black hole sealed for the mud on its rim.
    """
    across, down, growth = correction.tolist()
    radius = bore.radius / math.exp(growth)
    aligned = Circle(bore.x - across * radius, bore.y - down * radius, radius)
    open_bore = np.asarray(crops.close_up(photo, aligned)).transpose(2, 0, 1)
    x, y = ((along - crops.SIDE / 2) / RADIUS_PX for along in grid(crop.shape[1:]))
    distance = np.hypot(x - across, y - down) / math.exp(growth)
    fade = pick(rng, (0, 0, 0, 0, 0, rng.uniform(0.25, 0.65), rng.uniform(0.25, 0.65), 1))
    blend = fade * step((rng.uniform(0.85, 1) - distance) * 5)
    crop[:] = crop + (floats(open_bore) - crop) * blend
    if fade == 1:
        return EMPTY
    own, other = (floats(picture[:, distance < 0.65]) + 12 for picture in (crop, open_bore))
    difference = np.abs(np.log(own / other).mean(axis=1)).max()
    if not fade and own.mean() > 55:
        return SEALED
    return SEALED if difference > 0.27 else UNTAUGHT if difference > 0.13 else EMPTY


def label(hole: TrueHole | None, circle: Circle) -> tuple[float, ...]:
    if hole is None:
        return UNTAUGHT, 0, 0, 0, 0
    radius = circle.radius
    across, down = (hole.x - circle.x) / radius, (hole.y - circle.y) / radius
    correction = (across, down, math.log(hole.radius / radius))
    if hole.content == "covered":
        return UNDETERMINED, 0, *correction
    if hole.content == "painted":
        # A patch of paint is too much like a smooth plug to be taught as no hole.
        return UNDETERMINED, UNTAUGHT, *correction
    if hole.content == "bee":
        return UNDETERMINED, 1, *correction
    state = UNTAUGHT if 0.3 < hole.hidden < 0.7 else STATES.index(hole.state)
    return state, 1 if hole.hidden < 0.5 else UNTAUGHT, *correction


def misplaced(rng: Rng, hole: Circle) -> Circle:
    x, y, size = rng.normal(0, pick(rng, (0.05, 0.09, 0.16)), 3).tolist()
    return Circle(hole.x + x * hole.radius, hole.y + y * hole.radius, hole.radius * math.exp(size))


def _is_painted(hole: TrueHole) -> bool:
    return not isinstance(hole, TracedHole)


def _apart(one: Circle, other: Circle) -> float:
    return math.hypot(one.x - other.x, one.y - other.y)
