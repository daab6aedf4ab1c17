"""Training the examiner, mostly on traced scenes."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hivehive.simulate.scenes import TrueHole
from hivehive.simulate.scenes.fields import Field, Rng, chance, floats
from hivehive.vision import crops
from hivehive.vision.holes import PLUGS, Circle
from hivehive.vision.photo import decode
from tools.training.close_ups import UNTAUGHT, holes_in_view, label, misplaced, mistakes
from tools.training.examiner import MATERIAL, ROUNDNESS, VERDICT, Examiner
from tools.training.fitting import fit
from tools.training.networks import Finder
from tools.training.reading import draws, wrongness
from tools.training.scenes import Pair
from tools.training.traced.shots import TracedHole

_BATCH = 64
_TRACED_HOLES, _PAINTED_HOLES, _MISTAKES = 16, 5, 5


def details(rng: Rng, pairs: list[Pair], finder: Finder) -> tuple[Field, Field]:
    """Close-ups, and for each its state, whether it is a hole, its plug and its roundness."""
    pictures = []
    labels: list[tuple[float, ...]] = []
    for shot in (shot for pair in pairs for shot in pair):
        photo, holes = decode(shot.jpeg), [hole for hole, _ in holes_in_view(shot, shot)]
        most = _TRACED_HOLES if holes and isinstance(holes[0], TracedHole) else _PAINTED_HOLES
        chosen = [holes[at] for at in rng.permutation(len(holes))[:most]]
        wrong = mistakes(finder, photo, shot)[:_MISTAKES]
        circles = [*(misplaced(rng, hole) for hole in chosen), *wrong]
        pictures.append(crops.details(photo, circles))
        labels += map(_label, [*chosen, *[None] * len(wrong)], circles)
    return np.concatenate(pictures), floats(labels)


def _label(hole: TrueHole | None, circle: Circle) -> tuple[float, ...]:
    seal = hole.content if hole and hole.state == "sealed" else None
    plug = next((at for at, material in enumerate(PLUGS) if material == seal), UNTAUGHT)
    roundness = hole.roundness if isinstance(hole, TracedHole) else UNTAUGHT
    return *label(hole, circle)[:2], plug, roundness


def train_examiner(rng: Rng, pictures: Field, labels: Field, steps: int) -> Examiner:
    examiner = Examiner()
    trouble = np.full(len(pictures), 0.3)
    batches = draws(rng, trouble, _BATCH)

    def next_loss() -> Tensor:
        chosen, weights = next(batches)
        truth = torch.from_numpy(labels[chosen])
        findings = examiner(_varied(rng, torch.from_numpy(pictures[chosen]).float()))
        wrong = wrongness(findings[:, VERDICT], truth)
        trouble[chosen] += 0.6 * (wrong.detach().numpy().clip(max=2) - trouble[chosen])
        plug = functional.cross_entropy(
            findings[:, MATERIAL], truth[:, 2].long(), ignore_index=UNTAUGHT, reduction="none"
        )
        shape = (findings[:, ROUNDNESS].sigmoid() - truth[:, 3]).abs() * (truth[:, 3] > 0)
        return ((wrong + 0.4 * plug + shape) * weights.sqrt()).mean()

    fit(examiner, steps, next_loss)
    return examiner


def _varied(rng: Rng, pictures: Tensor) -> Tensor:
    """Another camera for each close-up, and now and then a mirror."""

    def each(planes: int = 1) -> Tensor:
        return torch.randn(len(pictures), planes, 1, 1)

    for axis, odds in ((3, 0.5), (2, 0.25)):
        if chance(rng, odds):
            pictures = pictures.flip(axis)
    if chance(rng, 0.25):
        pictures = pictures.transpose(2, 3)
    grey = pictures.mean(1, keepdim=True)
    pictures = (grey + (pictures - grey) * (1 + 0.3 * each()).clamp(min=0)).clamp(min=0.1)
    pictures = 128 * ((pictures / 128).log() * (0.2 * each()).exp()).exp()
    pictures = pictures * (0.45 * each() - 0.3 + 0.08 * each(3)).exp() + 4 * each()
    return (pictures + 1.5 * each() * torch.randn(1, 1, *pictures.shape[2:])).clamp(0, 255).round()
