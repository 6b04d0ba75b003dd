"""The network as the ONNX file that lca ships."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import torch

from lcacore.storage import write_bytes
from training.network import Network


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
