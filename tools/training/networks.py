"""The two networks, and their export as one ONNX file."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from hivehive.vision import crops, search


def _layer(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - stride + 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _logarithm(pixels: Tensor) -> Tensor:
    """In logarithms, a shadow or a colour cast is only an offset."""
    return torch.log(pixels * (1 / 96) + 0.125)


def _doubled(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)


class Finder(nn.Module):
    """A small U-net: RGB from 0 to 255 in; a score's logit, offsets and log radius per cell out."""

    def __init__(self) -> None:
        super().__init__()
        self.down4 = nn.Sequential(_layer(3, 16, search.STRIDE, 6), _layer(16, 16))
        self.down8 = nn.Sequential(_layer(16, 32, 2), _layer(32, 32))
        self.down16 = nn.Sequential(_layer(32, 48, 2), _layer(48, 48))
        self.down32 = nn.Sequential(_layer(48, 64, 2), _layer(64, 64), _layer(64, 48))
        self.up16 = _layer(48, 32)
        self.up8 = nn.Sequential(_layer(32, 32), _layer(32, 16))
        self.up4 = _layer(16, 16)
        self.head = nn.Conv2d(16, 4, 1)
        with torch.no_grad():
            self.head.weight.mul_(0.2)
            self.head.bias.copy_(torch.tensor([-3.0, 0.0, 0.0, 2.2]))

    def forward(self, image: Tensor) -> Tensor:
        by4 = self.down4(_logarithm(image))
        by8 = self.down8(by4)
        by16 = self.down16(by8)
        by16 = self.up16(by16 + _doubled(self.down32(by16)))
        by8 = self.up8(by8 + _doubled(by16))
        return self.head(self.up4(by4 + _doubled(by8)))


class Reader(nn.Module):
    """Close-ups in; logits of the states and of being a hole, and corrections to the circle out."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            _layer(crops.PLANES + 1, 32, 2, 4),
            _layer(32, 32, 2),
            _layer(32, 48),
            _layer(48, 64, 2),
            _layer(64, 64),
            nn.Flatten(),
            nn.Linear(64 * (crops.SIDE // 8) ** 2, 96),
            nn.ReLU(inplace=True),
            nn.Linear(96, 7),
        )

    def forward(self, stack: Tensor) -> Tensor:
        logs = _logarithm(stack)
        known = stack.mean((2, 3), keepdim=True).clamp(max=1)
        relative = (logs - logs.mean((2, 3), keepdim=True)) * known
        planes = torch.cat([relative, logs[:, 1:2] * 0.5], 1)
        outputs = self.layers(planes.contiguous(memory_format=torch.channels_last))
        return torch.cat([outputs[:, :4], 0.1 * outputs[:, 4:]], 1)


class _Shipped(nn.Module):
    def __init__(self, finder: Finder, reader: Reader) -> None:
        super().__init__()
        self.finder, self.reader = finder, reader

    def forward(self, image: Tensor, stack: Tensor) -> tuple[Tensor, Tensor]:
        maps = self.finder(image.permute(0, 3, 1, 2).float())
        logits = self.reader(stack.float())
        return (
            torch.cat([maps[:, :1].sigmoid(), maps[:, 1:]], 1),
            torch.cat([logits[:, :3].softmax(1), logits[:, 3:4].sigmoid(), logits[:, 4:]], 1),
        )


def export(finder: Finder, reader: Reader, path: Path) -> None:
    examples = (
        torch.zeros(1, 64, 64, 3, dtype=torch.uint8),
        torch.zeros(2, crops.PLANES, crops.SIDE, crops.SIDE, dtype=torch.uint8),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    torch.onnx.export(
        _Shipped(finder, reader).eval(),
        examples,
        str(path),
        input_names=["image", "crops"],
        output_names=["maps", "verdicts"],
        dynamic_axes={
            "image": {1: "height", 2: "width"},
            "maps": {2: "rows", 3: "columns"},
            "crops": {0: "holes"},
            "verdicts": {0: "holes"},
        },
        opset_version=17,
        dynamo=False,
    )
