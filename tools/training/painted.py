"""A reader and a comparer that learnt from painted scenes alone, to give a second opinion.

They come from `painted.onnx`, the model of three networks that the first release shipped. Having
seen only plain holes, they are the better judges of what is none, and of dark plugs in dim light.
"""

from pathlib import Path

import onnx
import torch
from torch import nn

from tools.training.networks import Comparer, Reader

FILE = Path(__file__).with_name("painted.onnx")


def painted_networks() -> tuple[Reader, Comparer]:
    graph = onnx.load(FILE).graph
    stored = {w.name: torch.tensor(onnx.numpy_helper.to_array(w)) for w in graph.initializer}
    reader, comparer = Reader().eval(), Comparer().eval()
    both = nn.ModuleDict({"reader": reader, "comparer": comparer})
    both.load_state_dict(stored, strict=False)
    # The export folded each norm into its convolution, and took the names from some weights.
    convolutions = (n for n in graph.node if n.op_type == "Conv" and n.name.startswith("/reader"))
    for node, layer in zip(convolutions, reader.layers, strict=False):
        layer[0].weight, layer[0].bias = (nn.Parameter(stored[name]) for name in node.input[1:])
        layer[1] = nn.Identity()
    for node in graph.node:
        is_linear = node.op_type == "MatMul" and node.input[1] in stored
        if is_linear and node.name.startswith("/comparer/exchanges"):
            module = both.get_submodule(".".join(node.name.split("/")[1:-1]))
            module.weight = nn.Parameter(stored[node.input[1]].T)
    return reader, comparer
