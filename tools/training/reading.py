"""Training the reader on close-ups of true holes, of the finder's mistakes and of bare ground."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hivehive.simulate.scenes import Shot, TrueHole
from hivehive.simulate.scenes.fields import Field, Rng, chance, pick, spread
from hivehive.vision import crops, search, selection
from hivehive.vision.holes import Circle, Detection
from hivehive.vision.model import STATES
from hivehive.vision.photo import Photo, decode
from tools.training.fitting import fit
from tools.training.networks import Finder, Reader
from tools.training.scenes import Pair

_BATCH = 96
_HOLES_PER_SHOT = 22
_UNDETERMINED = STATES.index("undetermined")
# As a label: nothing is taught about this.
_UNTAUGHT = -1


def train_reader(rng: Rng, pairs: list[Pair], finder: Finder, steps: int) -> Reader:
    parts = []
    for pair in pairs:
        photos = [decode(shot.jpeg) for shot in pair]
        for now, then in ((0, 1), (1, 0)):
            mistakes = _mistakes(finder, photos[now], pair[now]) if now else []
            parts.append(_examples(rng, photos[now], pair[now], photos[then], pair[then], mistakes))
    stacks, labels = (torch.from_numpy(np.concatenate(part)) for part in zip(*parts, strict=True))
    print(f"{len(stacks)} close-ups; by state, untaught first: {(labels[:, 0] + 1).bincount()}")
    del parts
    reader = Reader()

    def next_loss() -> Tensor:
        chosen = torch.from_numpy(rng.integers(len(stacks), size=_BATCH))
        stack, label = _varied(rng, stacks[chosen].float(), labels[chosen])
        logits = reader(stack)
        state = functional.cross_entropy(
            logits[:, :3], label[:, 0], ignore_index=_UNTAUGHT, label_smoothing=0.01
        )
        taught = (label[:, 1] != _UNTAUGHT).float()
        is_hole = label[:, 1].clamp(0.005, 0.995)
        return state + functional.binary_cross_entropy_with_logits(logits[:, 3], is_hole, taught)

    fit(reader, steps, next_loss)
    return reader


def _mistakes(finder: Finder, photo: Photo, shot: Shot) -> list[Detection]:
    def network(tile: crops.Pixels) -> search.Floats:
        with torch.no_grad():
            maps = finder(torch.tensor(tile[None]).permute(0, 3, 1, 2).float())[0]
        # Made bolder than it is, so that near mistakes are learnt from too.
        maps[0] = (maps[0] + 0.6).sigmoid()
        return np.asarray(maps.numpy())

    found = search.candidates(photo, network)
    return [found[at] for at in selection.distinct(found) if _is_no_hole(found[at], shot)][:10]


def _is_no_hole(circle: Circle, shot: Shot) -> bool:
    return not any(
        math.hypot(circle.x - hole.x, circle.y - hole.y) < 0.8 * hole.radius
        and 0.5 < circle.radius / hole.radius < 2
        for hole in shot.holes
    )


def _examples(
    rng: Rng, photo: Photo, shot: Shot, past_photo: Photo, past: Shot, mistakes: list[Detection]
) -> tuple[Field, Field]:
    """Close-ups, and for each its state and whether it is a hole."""
    holes = [
        (hole, before)
        for hole, before in zip(shot.holes, past.holes, strict=True)
        if 0 < hole.x < photo.width and 0 < hole.y < photo.height and hole.radius > 3
    ]
    if len(holes) > _HOLES_PER_SHOT:
        middle = pick(rng, holes)[0]
        holes.sort(key=lambda both: math.hypot(both[0].x - middle.x, both[0].y - middle.y))
        del holes[_HOLES_PER_SHOT:]
    circles = [_misplaced(rng, hole) for hole, _ in holes]
    labels = [_label(hole) for hole, _ in holes]
    # Now and then a plug was taken for an open hole, and became the reference.
    references = [
        crops.reference(past_photo, _misplaced(rng, before))
        if before.state == "empty" or chance(rng, 0.05)
        else None
        for _, before in holes
    ]
    known = [reference for reference in references if reference]
    for circle in mistakes:
        circles.append(circle)
        labels.append((_UNTAUGHT, 0))
        references.append(None)
    bare = Circle(rng.uniform(0, photo.width), rng.uniform(0, photo.height), spread(rng, 4, 30))
    if all(math.hypot(bare.x - h.x, bare.y - h.y) > h.radius + bare.radius / 2 for h in shot.holes):
        circles.append(bare)
        labels.append((_UNDETERMINED, 0))
        references.append(pick(rng, known) if known else None)
    return crops.stack(photo, circles, references), np.array(labels, dtype=np.int64).reshape(-1, 2)


def _label(hole: TrueHole) -> tuple[int, int]:
    if hole.content in ("covered", "painted"):
        return _UNDETERMINED, 0
    state = (
        _UNTAUGHT if 0.3 < hole.hidden < 0.7 and hole.content != "bee" else STATES.index(hole.state)
    )
    return state, 1 if hole.hidden < 0.5 or hole.content == "bee" else _UNTAUGHT


def _misplaced(rng: Rng, hole: Circle) -> Circle:
    x, y, size = rng.normal(0, pick(rng, (0.04, 0.07, 0.15)), 3).tolist()
    radius = hole.radius
    return Circle(hole.x + x * radius, hole.y + y * radius, radius * math.exp(0.8 * size))


def _varied(rng: Rng, stack: Tensor, label: Tensor) -> tuple[Tensor, Tensor]:
    """Flip and recolour a batch, withhold some of its context, and spoil two close-ups."""
    count = len(stack)
    if chance(rng, 0.5):
        stack = stack.flip(3)
    if chance(rng, 0.3):
        stack = stack.rot90(int(rng.integers(1, 4)), (2, 3))
    swapped = count // 8
    order = rng.permutation(3).tolist()
    stack[-swapped:] = stack[-swapped:, [*order, *(3 + plane for plane in order), 6]]
    both = stack[:, :6].unflatten(1, (2, 3))
    grey = both.mean(2, keepdim=True)
    both = (grey + (both - grey) * (torch.rand(count, 1, 1, 1, 1) * 2.5).clamp(max=1.1)).clamp(
        min=0
    )
    gain = (0.25 * torch.randn(count, 1, 1, 1, 1) + 0.06 * torch.randn(count, 1, 3, 1, 1)).exp()
    black = 5 * torch.randn(count, 1, 1, 1, 1) * (grey.amax((3, 4), keepdim=True) > 0)
    stack[:, :6] = (both * gain + black).clamp(0, 255).flatten(1, 2)
    stack[:, 3:6] *= torch.rand(count, 1, 1, 1) > 0.15
    stack[:, 6:] *= torch.rand(count, 1, 1, 1) > 0.5
    if chance(rng, 0.6):
        blurred = stack[:1, :6]
        for _ in range(3):
            blurred = functional.avg_pool2d(
                blurred, pick(rng, (11, 15)), 1, 5, count_include_pad=False
            )
            blurred = functional.interpolate(blurred, crops.SIDE, mode="bilinear")
        stack[:1, :6] = blurred
        stack[1, :6] *= rng.uniform(2, 14) / (stack[1, :6].max() + 1)
        stack[:2, :6] = (stack[:2, :6] + rng.uniform(0, 2) * torch.randn(2, 6, 1, 1)).round().relu()
        label[:2] = torch.tensor([_UNDETERMINED, _UNTAUGHT])
    return stack, label
