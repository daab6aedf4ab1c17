"""Training the comparer, on whole photos."""

import numpy as np
import torch
from torch import Tensor

from hivehive.simulate.scenes.fields import Field, Rng, chance
from tools.training.fitting import fit
from tools.training.groups import Group
from tools.training.networks import Comparer
from tools.training.reading import wrongness

_PHOTOS = 32


def train_comparer(rng: Rng, examples: list[Group], steps: int) -> Comparer:
    comparer = Comparer()

    def next_loss() -> Tensor:
        chosen = [examples[at] for at in rng.integers(len(examples), size=_PHOTOS)]
        sizes = np.array([len(group.labels) for group in chosen])
        starts = np.cumsum(sizes) - sizes
        traits = _joined([group.traits for group in chosen]).float()
        circles = _joined([_mirrored(rng, group.circles) for group in chosen])
        near = _joined([g.near.astype(np.int64) + at for g, at in zip(chosen, starts, strict=True)])
        photos = torch.eye(_PHOTOS).repeat_interleave(torch.from_numpy(sizes), 1)
        logits = comparer(traits, circles, near, photos)
        # A bundle of many tubes must not outweigh a log with few holes.
        weights = torch.from_numpy(np.repeat((sizes + 15.0) ** -0.5, sizes)).float()
        return wrongness(logits, _joined([g.labels for g in chosen])) @ weights / weights.sum()

    fit(comparer, steps, next_loss)
    return comparer


def _joined(parts: list[Field]) -> Tensor:
    return torch.from_numpy(np.concatenate(parts))


def _mirrored(rng: Rng, circles: Field) -> Field:
    signs = np.array([*rng.choice((-1, 1), 2), 1, 1], dtype=np.float32)
    mirrored: Field = circles * signs
    return mirrored[:, [1, 0, 2, 3]] if chance(rng, 0.3) else mirrored
