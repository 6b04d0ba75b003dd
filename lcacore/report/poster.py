"""A labelled before-and-after picture of the worst places, as PNG."""

import io

from matplotlib.figure import Figure

from lcacore.quantify.comparison import Comparison
from lcacore.report.crops import worst_crops
from lcacore.report.figures import styled


def before_and_after(comparison: Comparison) -> bytes:
    crops, stream = worst_crops(comparison, 3), io.BytesIO()
    with styled():
        figure = Figure(figsize=(8.4, 5.4), layout="constrained")
        for crop, column in zip(crops, figure.subplots(2, len(crops), squeeze=False).T, strict=True):
            for axes, pixels, label in zip(
                column, (crop.before, crop.after), ("Before", "After"), strict=True
            ):
                axes.imshow(pixels, interpolation="nearest")
                axes.set(xticks=[], yticks=[], frame_on=False)
                if crop is crops[0]:
                    axes.set_ylabel(label, fontsize=16)
        figure.savefig(stream, format="png", dpi=100, metadata={"Software": "lca"})
    return stream.getvalue()
