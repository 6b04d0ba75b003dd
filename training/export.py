"""The network as the ONNX file that lca ships, and back."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import onnx
import torch

from lcacore.storage import write_bytes
from training.network import Convolution, Network


class _Body(torch.nn.Module):
    """All but the last step, which lca does faster itself, in correction/halo/network.py."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, picture: torch.Tensor) -> torch.Tensor:
        return self.network.outputs(picture)


def export(network: Network, path: Path) -> None:
    sides = {2: "height", 3: "width"}
    with warnings.catch_warnings(), io.BytesIO() as stream:
        # The newer exporter needs onnxscript, and writes the paths of source files into the model.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            _Body(network).eval(),
            (torch.zeros(1, 3, 64, 64),),
            stream,  # type: ignore[arg-type]
            input_names=["picture"],
            output_names=["values"],
            dynamic_axes={"picture": sides, "values": {2: "half_height", 3: "half_width"}},
            opset_version=17,
            dynamo=False,
        )
        write_bytes(path, stream.getvalue())


def imported(path: Path) -> Network:
    """The network that `export` wrote, to train it further."""
    graph, network = onnx.load(path).graph, Network()
    values = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer}
    # Equal weights are stored once.
    values |= {node.output[0]: values[node.input[0]] for node in graph.node if node.op_type == "Identity"}
    nodes = iter(node for node in graph.node if node.op_type == "Conv")

    def fill(layer: torch.nn.Module, _: object) -> None:
        weight, bias = (values[name] for name in next(nodes).input[1:])
        layer.load_state_dict({"weight": weight.permute(0, 2, 3, 1).flatten(1), "bias": bias})

    # The file has the layers in the order in which they run.
    hooks = [
        each.register_forward_pre_hook(fill) for each in network.modules() if isinstance(each, Convolution)
    ]
    with torch.no_grad():
        network.outputs(torch.zeros(1, 3, 32, 32))
    for hook in hooks:
        hook.remove()
    return network
