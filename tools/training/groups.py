"""The comparer's examples: all the circles of a photo, as the other two networks saw them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image

from hivehive.simulate.scenes import Shot
from hivehive.simulate.scenes.fields import Field, Rng, chance, pick
from hivehive.vision.crops import circle_table, corrected, nearest
from hivehive.vision.holes import Circle, Detection
from hivehive.vision.photo import Photo, decode
from tools.training.close_ups import cut_out, hole_at, holes_in_view, label, misplaced, open_look
from tools.training.finding import proposals, recoloured
from tools.training.networks import CORRECTION, Finder, Reader
from tools.training.scenes import Pair

_MOST_KNOWN = 45


class Group(NamedTuple):
    traits: Field
    circles: Field
    near: Field
    labels: Field


def groups(rng: Rng, pairs: list[Pair], finder: Finder, reader: Reader) -> list[Group]:
    """Two for each photo: the finder's proposals, and the holes that a station knows."""
    examples = []
    for pair in pairs:
        photos = [_varied(rng, decode(shot.jpeg)) for shot in pair]
        for now, then in ((0, 1), (1, 0)):
            photo, shot = photos[now], pair[now]
            if found := proposals(finder, photo):
                labels = [label(hole_at(circle, shot), circle) for circle in found]
                examples.append(_group(reader, found, *cut_out(rng, photo, shot, found, labels)))
            if holes_in_view(shot, pair[then]):
                examples.append(_known(rng, reader, photo, shot, photos[then], pair[then]))
    return examples


def _varied(rng: Rng, photo: Photo) -> Photo:
    if chance(rng, 0.3):
        return photo
    return replace(photo, image=Image.fromarray(recoloured(rng, photo.image)))


def _known(
    rng: Rng, reader: Reader, photo: Photo, shot: Shot, past_photo: Photo, past: Shot
) -> Group:
    holes = holes_in_view(shot, past)
    middle = pick(rng, holes)[0]
    holes.sort(key=lambda both: abs(complex(both[0].x - middle.x, both[0].y - middle.y)))
    del holes[_MOST_KNOWN:]
    circles = [misplaced(rng, hole) for hole, _ in holes]
    labels = [label(hole, circle) for circle, (hole, _) in zip(circles, holes, strict=True)]
    has_past = chance(rng, 0.8)
    looks = [open_look(rng, past_photo, before) if has_past else None for _, before in holes]
    return _group(reader, circles, *cut_out(rng, photo, shot, circles, labels, looks))


def _group(reader: Reader, circles: Sequence[Circle], stack: Field, labels: Field) -> Group:
    with torch.no_grad():
        traits = reader(torch.from_numpy(stack).float()).numpy()
    if proposed := [circle for circle in circles if isinstance(circle, Detection)]:
        circles = corrected(proposed, traits)
        # A circle that is still far off is better than none, but must lose to one that fits.
        across, down, growth = (labels[:, 2:] - traits[:, CORRECTION]).T
        is_off = (np.hypot(across, down) > 0.6 * np.exp(labels[:, 4])) | (abs(growth) > 0.4)
        labels[is_off & (labels[:, 1] == 1), 1] = 0.6
    table = circle_table(circles)
    return Group(traits.astype(np.float16), table, nearest(table).astype(np.int16), labels[:, :2])
