"""Putting each network of the ONNX file behind a switch.

onnxruntime works out every output of a graph, whichever one is asked for. Running the other
three networks on dummies took a third of a capture's time.
"""

from pathlib import Path

import numpy as np
import onnx
from onnx import GraphProto, NodeProto, TensorProto, helper, numpy_helper

from hivehive.vision.networks import OUTPUTS, SWITCH


def add_switch(path: Path) -> None:
    """The file gains the input that names the one output to work out; the others stay empty."""
    model = onnx.load(path)
    graph = model.graph
    nodes = []
    for number, output in enumerate(OUTPUTS):
        nodes += [
            _constant(f"{output}_number", np.array(number, np.int64)),
            helper.make_node("Equal", [SWITCH, f"{output}_number"], [f"{output}_wanted"]),
            helper.make_node(
                "If",
                [f"{output}_wanted"],
                [output],
                then_branch=_network(graph, output),
                else_branch=_nothing(output),
            ),
        ]
    inputs = [*graph.input, helper.make_tensor_value_info(SWITCH, TensorProto.INT64, [])]
    graph.CopyFrom(helper.make_graph(nodes, graph.name, inputs, list(graph.output)))
    onnx.checker.check_model(model)
    onnx.save(model, path)


def _network(graph: GraphProto, output: str) -> GraphProto:
    """The nodes and weights that lead to this output."""
    needed, nodes = {output}, []
    for node in reversed(graph.node):
        if needed.intersection(node.output):
            needed.update(node.input)
            nodes.append(onnx.NodeProto.FromString(node.SerializeToString()))
    # The name itself belongs to the outer graph.
    result = nodes[0].output[0] = f"{output}_result"
    weights = [weight for weight in graph.initializer if weight.name in needed]
    return _branch(nodes[::-1], result, weights)


def _nothing(output: str) -> GraphProto:
    result = f"{output}_nothing"
    return _branch([_constant(result, np.empty(0, np.float32))], result, [])


def _branch(nodes: list[NodeProto], result: str, weights: list[TensorProto]) -> GraphProto:
    outputs = [helper.make_tensor_value_info(result, TensorProto.FLOAT, None)]
    return helper.make_graph(nodes, result, [], outputs, weights)


def _constant(name: str, value: np.typing.NDArray[np.generic]) -> NodeProto:
    return helper.make_node("Constant", [], [name], value=numpy_helper.from_array(value))
