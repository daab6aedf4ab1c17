"""Training the finder on windows cut from the scenes at many scales."""

import io
import math

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageEnhance
from torch import Tensor
from torch.nn import functional

from hivehive.simulate.scenes import Shot
from hivehive.simulate.scenes.fields import Field, Rng, chance, floats, pick, spread
from hivehive.simulate.scenes.printed import write
from hivehive.vision import search, selection
from hivehive.vision.crops import Pixels
from hivehive.vision.holes import Detection
from hivehive.vision.photo import Photo
from hivehive.vision.search import RADII_PX, STRIDE
from tools.training.fitting import fit
from tools.training.networks import Finder
from tools.training.scenes import Pair

_WINDOW = 128
_BATCH = 16
_CELLS = (np.arange(_WINDOW // STRIDE, dtype=np.float32) + 0.5) * STRIDE


def train_finder(rng: Rng, pairs: list[Pair], steps: int) -> Finder:
    finder = Finder()
    shots = [shot for pair in pairs for shot in pair]
    tables = [_table(shot) for shot in shots]
    grounds = [Image.open(io.BytesIO(shot.jpeg)).reduce(2) for shot in shots if not shot.holes]

    def next_loss() -> Tensor:
        chosen = rng.integers(len(shots), size=_BATCH)
        examples = [_example(rng, shots[at], tables[at], pick(rng, grounds)) for at in chosen]
        images, targets = (torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True))
        return _loss(finder(images.permute(0, 3, 1, 2).float()), targets)

    fit(finder, steps, next_loss)
    return finder


def proposals(finder: Finder, photo: Photo, boldness: float = 0.0) -> list[Detection]:
    """What the station would get from this finder; `boldness` is added to each score's logit."""

    def network(tile: Pixels) -> Field:
        with torch.no_grad():
            maps = finder(torch.tensor(tile[None]).permute(0, 3, 1, 2).float())[0]
        maps[0] = (maps[0] + boldness).sigmoid()
        return np.asarray(maps.numpy())

    return selection.without_repeats(search.candidates(photo, network, sift=False))


def _table(shot: Shot) -> Field:
    """Rows of x, y, radius and whether the hole can be seen; none for those wholly hidden."""
    rows = [
        (hole.x, hole.y, hole.radius, hole.hidden < 0.41 or hole.content == "bee")
        for hole in shot.holes
        if hole.hidden < 0.95 or hole.content == "bee"
    ]
    return np.array(rows, dtype=np.float32).reshape(-1, 4)


def _example(rng: Rng, shot: Shot, table: Field, ground: Image.Image) -> tuple[Field, Field]:
    """`ground` shows no hole, and fills what a small view leaves of the window."""
    width, height = shot.size
    scale = spread(rng, 0.6, 1.35) if chance(rng, 0.85) else spread(rng, 0.3, 3)
    if len(table):
        scale = max(scale, 2.8 / float(np.median(table[:, 2])))
    stretch = math.exp(rng.normal(0, 0.06))
    scales = floats([scale * stretch, scale / stretch])
    wide, high = np.minimum(_WINDOW / scales, (width, height)).tolist()
    left, top = rng.uniform(0, width - wide), rng.uniform(0, height - high)
    size = (round(wide * scales[0]), round(high * scales[1]))
    box = (left, top, min(width, left + wide), min(height, top + high))
    view = Image.open(io.BytesIO(shot.jpeg)).resize(size, pick(rng, (2, 3)), box)
    holes = table.copy()
    holes[:, :2] = (holes[:, :2] - (left, top)) * scales
    holes[:, 2] *= scale
    if chance(rng, 0.1):
        # A border, as on a screenshot, cuts through holes.
        view = view.crop((0, 0, view.width, int(view.height * rng.uniform(0.7, 1))))
    window = Image.new("RGB", (_WINDOW, _WINDOW), pick(rng, ("white", "black", "grey")))
    if chance(rng, 0.7):
        window.paste(ground)
    window.paste(
        ImageEnhance.Color(view).enhance(rng.uniform(0, 1.4)) if chance(rng, 0.3) else view
    )
    if chance(rng, 0.03):
        write(rng, ImageDraw.Draw(window), (0, -4), 1)
    pixels, targets = recoloured(rng, window), _targets(holes, view.size)
    if chance(rng, 0.5):
        pixels, targets = pixels[:, ::-1], targets[:, :, ::-1]
        targets[1] *= -1
    if chance(rng, 0.2):
        pixels, targets = pixels[::-1], targets[:, ::-1]
        targets[2] *= -1
    if chance(rng, 0.25):
        pixels, targets = pixels.swapaxes(0, 1), targets.swapaxes(1, 2)[[0, 2, 1, 3, 4, 5]]
    return pixels, targets


def recoloured(rng: Rng, image: Image.Image) -> Field:
    levels = np.linspace(0, 1, 256) ** spread(rng, 0.75, 1.4) * spread(rng, 0.5, 1.35)
    curves = np.clip(levels * np.exp(rng.normal(0, 0.07, (3, 1))) * 255, 0, 255)
    pixels = np.asarray(image.point(curves.astype(int).ravel().tolist()))
    return pixels[:, :, rng.permutation(3)] if chance(rng, 0.15) else pixels


def _targets(holes: Field, size: tuple[int, int]) -> Field:
    """Planes: score, the two offsets, log radius, the score's weight, the others' weight."""
    targets = np.zeros((6, len(_CELLS), len(_CELLS)), dtype=np.float32)
    targets[4] = 1
    x, y, radius, _ = holes.T
    inset = np.minimum(np.minimum(x, size[0] - x), np.minimum(y, size[1] - y)) / radius
    wanted = (inset > -0.1) & (radius < 1.5 * RADII_PX[1])
    if not wanted.any():
        return targets
    x, y, radius, seen = holes[wanted].T
    plain = (
        (seen > 0)
        & (inset[wanted] > 0.3)
        & (radius > 1.2 * RADII_PX[0])
        & (radius < 1.15 * RADII_PX[1])
    )
    sigma = np.maximum(2.2, 0.27 * radius)[:, None]
    across, down = x[:, None] - _CELLS, y[:, None] - _CELLS
    # Each bell is raised so that its nearest cell reaches 1.
    far_x, far_y = ((d**2 - (d**2).min(axis=1, keepdims=True)) / sigma**2 for d in (across, down))
    far = far_y[:, :, None] + far_x[:, None, :]
    owner, bell = far.argmin(axis=0), np.exp(-np.minimum(far.min(axis=0), 40) / 2)
    cells = np.arange(len(_CELLS))
    targets[0] = bell * plain[owner]
    targets[1] = across[owner, cells] / STRIDE
    targets[2] = down[owner, cells[:, None]] / STRIDE
    targets[3] = np.log(radius)[owner]
    targets[4] = np.where(plain[owner], 1 + 2 * bell * (2.2 / sigma[owner, 0]), bell < 0.02)
    targets[5] = targets[0] * (bell > 0.35) * (2.2 / sigma[owner, 0])
    return targets


def _loss(maps: Tensor, targets: Tensor) -> Tensor:
    logit, score = maps[:, 0], targets[:, 0]
    miss = functional.binary_cross_entropy_with_logits(logit, score, reduction="none")
    miss = miss * (logit.sigmoid() - score).square() * targets[:, 4]
    errors = (maps[:, 1:] - targets[:, 1:4]).abs()
    misplaced = (errors[:, 0] + errors[:, 1]) * STRIDE / targets[:, 3].exp().clamp(min=4)
    misfit = (misplaced + 2.5 * errors[:, 2]) * targets[:, 5]
    # A bundle of many tubes must not outweigh a log with few holes.
    weight = (targets[:, 5].sum((1, 2)) + 15).rsqrt()
    return ((miss + 0.5 * misfit).sum((1, 2)) * weight).mean()
