"""Training the reader, on close-ups that are varied anew for each batch."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hivehive.simulate.scenes.fields import Field, Rng, chance, pick
from hivehive.vision.crops import SIDE
from tools.training.close_ups import RADIUS_PX, SEALED, UNDETERMINED, UNTAUGHT
from tools.training.fitting import fit
from tools.training.networks import CORRECTION, LOGITS, Reader

_BATCH = 96


def train_reader(rng: Rng, stacks: Field, labels: Field, steps: int) -> Reader:
    """Most holes are plain, so those that gave trouble are drawn more often, and weigh less."""
    reader = Reader()
    trouble = np.full(len(stacks), 0.3)
    batches = draws(rng, trouble, _BATCH)

    def next_loss() -> Tensor:
        chosen, weights = next(batches)
        stack, label = torch.from_numpy(stacks[chosen]).float(), torch.from_numpy(labels[chosen])
        if chance(rng, 0.3):
            _shade_plugs(stack, label)
        if chance(rng, 0.6):
            _ring(rng, stack)
        stack, label = _flipped(rng, stack, label)
        has_neighbour = stack[:, 3:6].amax((1, 2, 3), keepdim=True) > 0
        stack[:, :6] = _recoloured(rng, stack[:, :6])
        # A lone hole has no neighbour, and a first photo no past.
        stack[:, 3:6] *= has_neighbour & (torch.rand(_BATCH, 1, 1, 1) > 0.1)
        stack[:, 6:] *= torch.rand(_BATCH, 1, 1, 1) > 0.45
        if chance(rng, 0.4):
            _spoil(rng, stack[:2, :6])
            label[:2, :2] = torch.tensor([UNDETERMINED, UNTAUGHT])
        traits = reader(stack)
        wrong = wrongness(traits[:, LOGITS], label)
        trouble[chosen] += 0.6 * (wrong.detach().numpy().clip(max=2) - trouble[chosen])
        errors = (traits[:, CORRECTION] - label[:, 2:]).abs() * (label[:, 1:2] == 1)
        return ((wrong + errors @ torch.tensor([0.7, 0.7, 2.5])) * weights).mean()

    fit(reader, steps, next_loss)
    return reader


def wrongness(logits: Tensor, label: Tensor) -> Tensor:
    """For each circle, the loss in its state and in its being a hole."""
    state = functional.cross_entropy(
        logits[:, :3],
        label[:, 0].long(),
        ignore_index=UNTAUGHT,
        label_smoothing=0.005,
        reduction="none",
    )
    is_hole = functional.binary_cross_entropy_with_logits(
        logits[:, 3], label[:, 1].clamp(0.002, 0.998), reduction="none"
    )
    return state + is_hole * (label[:, 1] != UNTAUGHT)


def draws(rng: Rng, trouble: Field, size: int) -> Iterator[tuple[Field, Tensor]]:
    """Batches of examples, and the weights that make up for how often each is drawn."""
    while True:
        odds = trouble**0.75 + 0.03
        for chosen in rng.choice(len(odds), (300, size), p=odds / odds.sum()):
            weights = torch.from_numpy(1 / odds[chosen]).float()
            yield chosen, weights / weights.mean()


def _shade_plugs(stack: Tensor, label: Tensor) -> None:
    """Let the upper part of some plain plugs fade to the darkness of their neighbour's bore."""
    along = (torch.arange(SIDE) + 0.5 - SIDE / 2) / RADIUS_PX
    across, down, growth = label[:, 2:, None, None].unbind(1)
    x, y = (along - across) / growth.exp(), (along[:, None] - down) / growth.exp()
    chosen, edge, softness, slant = torch.rand(4, _BATCH, 1, 1)
    shadow = (0.5 - (y + (slant - 0.5) * x + 0.55 - 0.6 * edge) / (0.4 + softness)).clamp(0, 1)
    middle = slice(SIDE * 3 // 8, SIDE * 5 // 8)
    centres = stack[:, :6, middle, middle].mean((2, 3), keepdim=True)
    own, bore = centres[:, :3], centres[:, 3:]
    plain = (label[:, 0] == SEALED)[:, None, None] & (own[:, 1] > 1.5 * bore[:, 1] + 12)
    share = shadow * ((1 - torch.hypot(x, y)) * 6 + 0.5).clamp(0, 1) * (plain & (chosen < 0.35))
    stack[:, :3] += (bore - stack[:, :3]) * share[:, None]


def _ring(rng: Rng, stack: Tensor) -> None:
    """A small hole, sharpened hard, gets a bright rim and a middle lighter than its edge."""
    planes, pixels = stack[: _BATCH // 4, :6], int(rng.integers(16, 28))
    small = functional.interpolate(planes, pixels, mode="bilinear", antialias=True)
    grey = small.unflatten(1, (2, 3)).mean(2)
    reach = pick(rng, (1, 2))
    detail = grey - functional.avg_pool2d(grey, 2 * reach + 1, 1, reach, count_include_pad=False)
    small += detail.repeat_interleave(3, 1) * 1.5 * torch.rand(len(small), 1, 1, 1)
    planes[:] = functional.interpolate(small.clamp(0, 255), SIDE, mode="bilinear")


def _flipped(rng: Rng, stack: Tensor, label: Tensor) -> tuple[Tensor, Tensor]:
    if chance(rng, 0.5):
        stack = stack.flip(3)
        label[:, 2] *= -1
    if chance(rng, 0.2):
        stack = stack.flip(2)
        label[:, 3] *= -1
    if chance(rng, 0.2):
        stack, label = stack.transpose(2, 3).contiguous(), label[:, [0, 1, 3, 2, 4]]
    return stack, label


def _recoloured(rng: Rng, planes: Tensor) -> Tensor:
    """Another camera for each hole and its neighbour: its colours, sharpening and blotches."""

    def each(*shape: int) -> Tensor:
        return torch.randn(_BATCH, *shape, 1, 1)

    sharpened = planes[_BATCH // 2 :]
    soft = functional.interpolate(functional.avg_pool2d(sharpened, 4), SIDE, mode="bilinear")
    sharpened += (sharpened - soft) * (0.15 + 0.25 * each(1)[_BATCH // 2 :]).clamp(-0.5, 0.7)
    both = planes.unflatten(1, (2, 3))
    both[-_BATCH // 8 :] = both[-_BATCH // 8 :, :, rng.permutation(3).tolist()]
    grey = both.mean(2, keepdim=True)
    both = (grey + (both - grey) * (torch.rand(_BATCH, 1, 1, 1, 1) * 3).clamp(max=1.2)).clamp(
        min=0.1
    )
    both = 128 * ((both / 128).log() * (0.05 + 0.15 * each(1, 1)).exp()).exp()
    both = both * (0.25 * each(1, 1) + 0.06 * each(1, 3)).exp() + 4 * each(1, 1) + 1.5 * each(2, 1)
    cells = pick(rng, (5, 8, 12))
    blotches = torch.randn(_BATCH, 2, 1, cells, cells) + 0.5 * torch.randn(
        _BATCH, 2, 3, cells, cells
    )
    blotches = functional.interpolate(blotches.flatten(1, 2), SIDE, mode="bilinear")
    return (both.flatten(1, 2) + 2.5 * each(1) * blotches).clamp(0, 255)


def _spoil(rng: Rng, planes: Tensor) -> None:
    """Blur the first close-up and darken the second, beyond reading."""
    for _ in range(3):
        blurred = functional.avg_pool2d(
            planes[:1], pick(rng, (11, 15)), 1, 5, count_include_pad=False
        )
        planes[:1] = functional.interpolate(blurred, SIDE, mode="bilinear")
    planes[1] *= rng.uniform(2, 14) / (planes[1].max() + 1)
    planes.round_()
