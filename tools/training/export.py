"""The three networks as one ONNX file."""

from pathlib import Path

import torch
from torch import Tensor, nn

from hivehive.vision import crops
from hivehive.vision.neighbours import NEIGHBOURS
from tools.training.networks import Comparer, Finder, Reader, logarithm


class _Shipped(nn.Module):
    def __init__(self, finder: Finder, reader: Reader, comparer: Comparer) -> None:
        super().__init__()
        self.finder, self.reader, self.comparer = finder, reader, comparer
        self.logarithms = nn.Buffer(logarithm(torch.arange(256.0)))

    def forward(
        self, image: Tensor, stack: Tensor, traits: Tensor, circles: Tensor, near: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        planes = image.permute(0, 3, 1, 2)
        # Looking the logarithms up takes a third of the time of working them out.
        logs = self.logarithms.gather(0, planes.flatten().int()).view_as(planes)
        maps = self.finder.maps(logs)
        logits = self.comparer(traits, circles, near, torch.ones_like(circles[:, :1]).T)
        return (
            torch.cat([maps[:, :1].sigmoid(), maps[:, 1:]], 1),
            self.reader(stack.float()),
            torch.cat([logits[:, :3].softmax(1), logits[:, 3:].sigmoid()], 1),
        )


def export(finder: Finder, reader: Reader, comparer: Comparer, path: Path) -> None:
    stack = torch.zeros(2, crops.PLANES, crops.SIDE, crops.SIDE, dtype=torch.uint8)
    examples = {
        "image": torch.zeros(1, 64, 64, 3, dtype=torch.uint8),
        "crops": stack,
        "all_traits": reader(stack.float()).detach(),
        "circles": torch.ones(2, 4),
        "neighbours": torch.zeros(2, NEIGHBOURS, dtype=torch.int64),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    torch.onnx.export(
        _Shipped(finder, reader, comparer).eval(),
        tuple(examples.values()),
        str(path),
        input_names=list(examples),
        output_names=["maps", "traits", "verdicts"],
        dynamic_axes={
            "image": {1: "height", 2: "width"},
            "maps": {2: "rows", 3: "columns"},
            **{name: {0: "some"} for name in ("crops", "traits")},
            **{name: {0: "all"} for name in ("all_traits", "circles", "neighbours", "verdicts")},
        },
        opset_version=17,
        dynamo=False,
    )
