"""The three networks that learn from nothing but rendered scenes."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hivehive.vision import crops, search
from tools.training.fitting import HAS_16_BITS

# In the reader's traits: corrections to the circle, then logits of the states and of being a hole.
CORRECTION, LOGITS = slice(0, 3), slice(3, 7)

_RING_EDGES = (0.0, 0.35, 0.65, 0.95, 1.25, 1.8)
_SUMMARY = 64
_TRAITS = LOGITS.stop + 4 * (len(_RING_EDGES) - 1) + _SUMMARY
_WIDTH = 64
_HEADS = 4


def layer(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - stride + 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def logarithm(pixels: Tensor) -> Tensor:
    """In logarithms, a shadow or a colour cast is only an offset."""
    return torch.log(pixels * (1 / 96) + 0.125)


def roughly(network: nn.Module) -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, enabled=network.training and HAS_16_BITS)


def _doubled(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)


class Finder(nn.Module):
    """A small U-net: RGB from 0 to 255 in; a score's logit, offsets and log radius per cell out."""

    def __init__(self) -> None:
        super().__init__()
        self.down4 = nn.Sequential(layer(3, 32, search.STRIDE, 6), layer(32, 16))
        self.down8 = nn.Sequential(layer(16, 32, 2), layer(32, 32))
        self.down16 = nn.Sequential(layer(32, 48, 2), layer(48, 48))
        self.down32 = nn.Sequential(layer(48, 64, 2), layer(64, 64), layer(64, 48))
        self.up16 = layer(48, 32)
        self.up8 = nn.Sequential(layer(32, 32), layer(32, 16))
        self.up4 = layer(16, 16)
        self.head = nn.Conv2d(16, 4, 1)
        with torch.no_grad():
            self.head.weight.mul_(0.2)
            self.head.bias.copy_(torch.tensor([-3.0, 0.0, 0.0, 2.2]))

    def forward(self, image: Tensor) -> Tensor:
        return self.maps(logarithm(image))

    def maps(self, logs: Tensor) -> Tensor:
        with roughly(self):
            by4 = self.down4(logs)
            by8 = self.down8(by4)
            by16 = self.down16(by8)
            by16 = self.up16(by16 + _doubled(self.down32(by16)))
            by8 = self.up8(by8 + _doubled(by16))
            by4 = self.up4(by4 + _doubled(by8))
        return self.head(by4.float())


class Reader(nn.Module):
    """Close-ups in; traits out: a first verdict, the brightness ring by ring, and a summary."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            layer(crops.PLANES + 1, 32, 2, 4),
            layer(32, 32, 2),
            layer(32, 48),
            layer(48, 64, 2),
            layer(64, 64),
            nn.Flatten(),
            nn.Linear(64 * (crops.SIDE // 8) ** 2, 96),
            nn.ReLU(inplace=True),
            nn.Linear(96, _SUMMARY),
            nn.ReLU(inplace=True),
        )
        self.head = nn.Linear(_SUMMARY, LOGITS.stop)
        along = (torch.arange(crops.SIDE) + 0.5) / crops.SIDE * 2 - 1
        distance = torch.hypot(along, along[:, None]).flatten()[:, None] * crops.REACH_RADII
        edges = torch.tensor(_RING_EDGES)
        rings = ((distance >= edges[:-1]) & (distance < edges[1:])).float()
        self.rings = nn.Buffer(rings / rings.sum(0))

    def forward(self, stack: Tensor) -> Tensor:
        logs = logarithm(stack)
        known = stack.mean((2, 3), keepdim=True).clamp(max=1)
        relative = (logs - logs.mean((2, 3), keepdim=True)) * known
        planes = torch.cat([relative, logs[:, 1:2] * 0.5], 1)
        with roughly(self):
            summary = self.layers(planes.contiguous(memory_format=torch.channels_last)).float()
        outputs = self.head(summary)
        rings = logs.flatten(2) @ self.rings
        rings = torch.cat([rings[:, :3], rings[:, 6:]], 1).flatten(1)
        return torch.cat([0.1 * outputs[:, CORRECTION], outputs[:, LOGITS], rings, summary], 1)


class _Exchange(nn.Module):
    """Each circle hears from its neighbours, and from the photo as a whole."""

    def __init__(self, relations: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(_WIDTH)
        self.ends = nn.Linear(_WIDTH, 2 * _WIDTH)
        self.relation = nn.Linear(relations, _WIDTH, bias=False)
        self.attention = nn.Linear(_WIDTH, _HEADS)
        self.update = nn.Sequential(
            nn.Linear(4 * _WIDTH, 2 * _WIDTH), nn.ReLU(), nn.Linear(2 * _WIDTH, _WIDTH)
        )

    def forward(self, state: Tensor, near: Tensor, relations: Tensor, photos: Tensor) -> Tensor:
        normed = self.norm(state)
        own, other = self.ends(normed).chunk(2, 1)
        messages = (
            own[:, None] + functional.embedding(near, other) + self.relation(relations)
        ).relu()
        shares = self.attention(messages).softmax(1)
        heard = (messages.unflatten(2, (_HEADS, -1)) * shares[..., None]).sum(1).flatten(1)
        mean = messages.mean(1)
        whole = photos.T @ (photos @ mean / (photos.sum(1, keepdim=True) + 2))
        return state + self.update(torch.cat([normed, heard, mean, whole], 1))


class Comparer(nn.Module):
    """Revises the reader's logits in view of each circle's neighbours.

    `photos` has a row for each photo, with a 1 for each circle that lies in it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.norm = nn.BatchNorm1d(_TRAITS + 3)
        self.entry = nn.Linear(_TRAITS + 3, _WIDTH)
        self.exchanges = nn.ModuleList(_Exchange(9) for _ in range(2))
        self.head = nn.Linear(_WIDTH, 4)
        with torch.no_grad():
            self.head.weight.mul_(0.1)

    def forward(self, traits: Tensor, circles: Tensor, near: Tensor, photos: Tensor) -> Tensor:
        radius, score = circles[:, 2:3], circles[:, 3:]
        # Beyond 20 pixels a close-up is as sharp as it gets.
        extras = [radius.clamp(max=20).log(), score, (score > 0).float()]
        state = self.entry(self.norm(torch.cat([traits, *extras], 1)))
        relations = _relations(circles, near)
        for exchange in self.exchanges:
            state = exchange(state, near, relations, photos)
        return traits[:, LOGITS] + self.head(state)


def _relations(circles: Tensor, near: Tensor) -> Tensor:
    """How each neighbour lies and how large it is, whatever the photo's scale."""
    others, radius = functional.embedding(near, circles), circles[:, None, 2:3]
    offset = (others[..., :2] - circles[:, None, :2]) / radius
    distance = offset.square().sum(2, keepdim=True).sqrt()
    x, y = (offset / (distance + 0.01)).chunk(2, 2)
    ratio = others[..., 2:3] / radius
    apart, larger = (distance + 0.5).log() - 1.5, 2 * ratio.log()
    overlap = (1.2 - distance / (1 + ratio)).relu()
    in_line = [(8 * along.abs()).clamp(max=1) for along in (x, y)]
    return torch.cat([x, y, 2 * x * y, *in_line, apart, larger, larger.abs(), 2 * overlap], 2)
