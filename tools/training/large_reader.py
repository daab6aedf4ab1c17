"""The large reader: a linear layer on the first six blocks of DINOv2-small.

Those blocks learnt from real photos and are not trained further, as rendered ones could only
narrow them. The large reader sees the grain of a plug and nothing but the hole, so it errs in
other places than the small one.
"""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnxruntime
import torch
from onnxruntime.quantization import quantize_dynamic
from torch import Tensor, nn
from torch.nn import functional
from transformers import Dinov2Model

from hivehive.simulate.scenes import Shot, TrueHole
from hivehive.simulate.scenes.fields import Rng, chance
from hivehive.vision import crops
from hivehive.vision.holes import PLUGS, STATES, Circle
from hivehive.vision.photo import decode
from tools.training.close_ups import UNTAUGHT, holes_in_view, label, misplaced, mistakes
from tools.training.networks import Finder
from tools.training.scenes import Pair

_PRETRAINED = "facebook/dinov2-small"
# Four, eight and twelve blocks read real plugs worse.
_BLOCKS = 6
# The features are the mean patch in each of two rings: the hole, and its rim. With the class
# token as well, real plugs were read worse.
_RING_EDGES_PATCHES = (0.0, 1.7, 3.0)
_FEATURES = 2 * 384
_IMAGENET_MEAN, _IMAGENET_SPREAD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_HOLES_PER_SHOT, _MISTAKES_PER_SHOT = 8, 6
_WEIGHT_DECAY = 0.02


class _LargeReader(nn.Module):
    """One close-up in; `head` times its features out. The head's last column is its bias."""

    def __init__(self, head: Tensor) -> None:
        super().__init__()
        dinov2 = Dinov2Model.from_pretrained(
            _PRETRAINED, num_hidden_layers=_BLOCKS, attn_implementation="eager"
        )
        side, embeddings = crops.LARGE_SIDE, dinov2.embeddings
        patches = side // dinov2.config.patch_size
        # The positions were learnt for larger pictures, and are resampled once and for all.
        tokens = torch.zeros(1, 1 + patches**2, dinov2.config.hidden_size)
        positions = embeddings.interpolate_pos_encoding(tokens, side, side).detach()
        embeddings.position_embeddings = nn.Parameter(positions)
        embeddings.interpolate_pos_encoding = lambda *_: embeddings.position_embeddings
        along = torch.arange(patches) - (patches - 1) / 2
        distance = torch.hypot(along, along[:, None]).flatten()
        edges = torch.tensor(_RING_EDGES_PATCHES)[:, None]
        rings = ((distance >= edges[:-1]) & (distance < edges[1:])).float()
        self.dinov2, self.head = dinov2, nn.Buffer(head)
        self.rings = nn.Buffer(rings / rings.sum(1, keepdim=True))

    def forward(self, close_up: Tensor) -> Tensor:
        # A hole in deep shade is brought to the brightness of any other.
        pixels = close_up.float()
        pixels = (pixels * 120 / (pixels.mean() + 10)).clamp(max=255) / 255
        pixels = (pixels - torch.tensor(_IMAGENET_MEAN)) / torch.tensor(_IMAGENET_SPREAD)
        patches = self.dinov2(pixels.permute(2, 0, 1)[None]).last_hidden_state[0, 1:]
        return self.head @ torch.cat([(self.rings @ patches).flatten(), torch.ones(1)])


def export_large_reader(head: Tensor, path: Path) -> None:
    """The blocks get weights of 8 bits. The head multiplies from the left, and so keeps 32."""
    example = torch.zeros(crops.LARGE_SIDE, crops.LARGE_SIDE, 3, dtype=torch.uint8)
    torch.onnx.export(
        _LargeReader(head).eval(),
        (example,),
        str(path),
        input_names=["close_up"],
        output_names=["logits"],
        opset_version=17,
        dynamo=False,
    )
    # With the full range, sums overflow on x86 processors that lack VNNI.
    quantize_dynamic(path, path, ["MatMul"], per_channel=True, reduce_range=True)


def large_examples(rng: Rng, pairs: list[Pair], finder: Finder) -> tuple[Tensor, Tensor]:
    """The features of close-ups, and for each its state, whether it is a hole, and its plug.

    The features come from the blocks as they are shipped, with their rounding.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    with TemporaryDirectory() as folder:
        export_large_reader(torch.eye(_FEATURES, _FEATURES + 1), path := Path(folder, "features"))
        blocks = onnxruntime.InferenceSession(path, options)
    features, labels = [], []
    for shot in (shot for pair in pairs for shot in pair):
        photo, holes = decode(shot.jpeg), [hole for hole, _ in holes_in_view(shot, shot)]
        chosen = [holes[at] for at in rng.permutation(len(holes))[:_HOLES_PER_SHOT]]
        wrong = mistakes(finder, photo, shot)[:_MISTAKES_PER_SHOT]
        for hole, circle in [
            *((hole, misplaced(rng, hole)) for hole in chosen),
            *((None, circle) for circle in wrong if not _touches_a_hole(circle, shot)),
        ]:
            close_up = crops.large_close_up(photo, circle)
            close_up = _varied(rng, close_up) if chance(rng, 0.6) else close_up
            features.append(blocks.run(None, {"close_up": close_up})[0])
            labels.append((*label(hole, circle)[:2], _plug(hole)))
    return torch.from_numpy(np.stack(features)), torch.tensor(labels)


def fit_head(features: Tensor, labels: Tensor) -> Tensor:
    """Three logistic regressions side by side: the state, being a hole, and the plug."""
    mean, spread = features.mean(0), features.std(0)
    standard = (features - mean) / spread
    state, is_hole, plug = labels.T
    sizes = [len(STATES), 1, len(PLUGS)]
    weights = torch.zeros(sum(sizes), _FEATURES, requires_grad=True)
    bias = torch.zeros(sum(sizes), requires_grad=True)
    optimiser = torch.optim.LBFGS([weights, bias], max_iter=150, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        states, holes, plugs = functional.linear(standard, weights, bias).split(sizes, 1)
        taught = is_hole != UNTAUGHT
        total: Tensor = (
            functional.cross_entropy(states, state.long(), ignore_index=UNTAUGHT)
            + functional.binary_cross_entropy_with_logits(holes[taught, 0], is_hole[taught].float())
            + functional.cross_entropy(plugs, plug.long(), ignore_index=UNTAUGHT)
            + _WEIGHT_DECAY * weights.square().sum()
        )
        total.backward()
        return total

    optimiser.step(loss)
    head = weights / spread
    return torch.cat([head, (bias - head @ mean)[:, None]], 1).detach()


def _touches_a_hole(circle: Circle, shot: Shot) -> bool:
    """Such a proposal is only badly drawn, and would teach that a hole is none."""
    return any(
        math.hypot(hole.x - circle.x, hole.y - circle.y) < hole.radius + 0.3 * circle.radius
        for hole in shot.holes
    )


def _plug(hole: TrueHole | None) -> int:
    seal = hole.content if hole and hole.state == "sealed" else None
    return next((at for at, material in enumerate(PLUGS) if material == seal), UNTAUGHT)


def _varied(rng: Rng, close_up: crops.Pixels) -> crops.Pixels:
    """As another camera would show it, and now and then mirrored."""
    for axis, odds in ((1, 0.5), (0, 0.25)):
        if chance(rng, odds):
            close_up = np.flip(close_up, axis)
    if chance(rng, 0.25):
        close_up = close_up.swapaxes(0, 1)
    grey = close_up.mean(2, keepdims=True)
    pixels = np.maximum(grey + (close_up - grey) * max(0, rng.normal(1, 0.3)), 0)
    pixels = 128 * (pixels / 128) ** rng.lognormal(0, 0.2)
    pixels = pixels * rng.lognormal(-0.3, 0.45) * rng.lognormal(0, 0.08, 3) + rng.normal(0, 4)
    pixels += rng.normal(0, 1.5) * rng.normal(size=grey.shape)
    return np.ascontiguousarray(pixels.clip(0, 255).round(), np.uint8)
