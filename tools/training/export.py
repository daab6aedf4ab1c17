"""Each network as an ONNX file of its own."""

from pathlib import Path

import torch
from torch import Tensor, nn

from hivehive.vision import crops
from tools.training.large_reader import export_large_reader
from tools.training.networks import Comparer, Finder, Reader, logarithm


class _ShippedFinder(nn.Module):
    def __init__(self, finder: Finder) -> None:
        super().__init__()
        self.finder = finder
        self.logarithms = nn.Buffer(logarithm(torch.arange(256.0)))

    def forward(self, image: Tensor) -> Tensor:
        planes = image.permute(0, 3, 1, 2)
        # Looking the logarithms up takes a third of the time of working them out.
        logs = self.logarithms.gather(0, planes.flatten().int()).view_as(planes)
        maps = self.finder.maps(logs)
        return torch.cat([maps[:, :1].sigmoid(), maps[:, 1:]], 1)


class _ShippedReader(nn.Module):
    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self.reader = reader

    def forward(self, stack: Tensor) -> Tensor:
        return self.reader(stack.float())


class _ShippedComparer(nn.Module):
    def __init__(self, comparer: Comparer) -> None:
        super().__init__()
        self.comparer = comparer

    def forward(self, traits: Tensor, circles: Tensor, near: Tensor) -> Tensor:
        all_in_one_photo = torch.ones_like(circles[:, :1]).T
        return self.comparer(traits, circles, near, all_in_one_photo)


def export(finder: Finder, reader: Reader, comparer: Comparer, head: Tensor, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    image = torch.zeros(1, 64, 64, 3, dtype=torch.uint8)
    axes = {"image": {1: "height", 2: "width"}, "maps": {2: "rows", 3: "columns"}}
    _export(_ShippedFinder(finder), folder / "finder.onnx", [image], axes)

    stack = torch.zeros(2, crops.PLANES, crops.SIDE, crops.SIDE, dtype=torch.uint8)
    axes = {name: {0: "holes"} for name in ("close_ups", "traits")}
    _export(_ShippedReader(reader), folder / "small-reader.onnx", [stack], axes)

    near = torch.zeros(2, crops.NEIGHBOURS, dtype=torch.int64)
    examples = [reader(stack.float()).detach(), torch.ones(2, 4), near]
    axes = {name: {0: "holes"} for name in ("traits", "circles", "neighbours", "logits")}
    _export(_ShippedComparer(comparer), folder / "comparer.onnx", examples, axes)

    export_large_reader(head, folder / "large-reader.onnx")


def _export(
    network: nn.Module, path: Path, examples: list[Tensor], axes: dict[str, dict[int, str]]
) -> None:
    """`axes` names the inputs and then the output, each with those of its axes that may vary."""
    *inputs, output = axes
    torch.onnx.export(
        network.eval(),
        tuple(examples),
        str(path),
        input_names=inputs,
        output_names=[output],
        dynamic_axes=axes,
        opset_version=17,
        dynamo=False,
    )
