"""What a file held beside its pixels, kept from loading until saving."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import imagecodecs
import numpy as np

from lcacore.metadata.tags import Metadata
from lcacore.model import Photo, Source

# A scanner's infrared channel is "unspecified".
FourthChannel = Literal["alpha", "premultiplied", "unspecified"]

# What a copy can lose, in words for the user.
CREDENTIALS = "its content credentials (any change breaks their signature)"
FURTHER_PICTURES = "its further pictures (an HDR gain map, a depth map or a second view)"
VIDEO, FRAMES, UNKNOWN_DATA = "its video", "its other frames", "data that only its own format can hold"


class AsLoaded(NamedTuple):
    """`traits` are what a file's header says of its pixels."""

    format: str
    traits: tuple[object, ...]
    checksum: int


@dataclass(frozen=True, eq=False)
class SourceMetadata(Source):
    """What any format can hold. A format with more to keep has a subclass."""

    metadata: Metadata = field(default_factory=Metadata)
    # The file itself, or all of it but the pixels. A copy in the same format is made by editing it.
    shell: bytes = b""
    as_loaded: AsLoaded | None = None
    # EXIF as it was stored, from its TIFF header on; and Photoshop's resources.
    exif_block: bytes = b""
    photoshop_block: bytes = b""
    # Dots per inch across, where the format has its own place for that.
    dpi: float | None = None
    fourth_channel: FourthChannel = "alpha"
    is_lossy: bool = False
    # What the file held that only an exact copy can keep; and what only a copy in its shell keeps.
    left_behind: tuple[str, ...] = ()
    attachments: tuple[str, ...] = ()

    def lost_in(self, format_name: str) -> tuple[str, ...]:
        """What only some formats keep, and this one does not."""
        is_lost = format_name != "tiff" and self.fourth_channel == "unspecified"
        return present({"its fourth channel (a TIFF keeps it)": is_lost})

    def shell_if(self, format_name: str) -> bytes:
        return self.shell if self.as_loaded and self.as_loaded.format == format_name else b""


def source_of(photo: Photo) -> SourceMetadata:
    return photo.source if isinstance(photo.source, SourceMetadata) else SourceMetadata()


def _traits(photo: Photo) -> tuple[object, ...]:
    return photo.pixels.shape, photo.pixels.dtype, photo.orientation, photo.icc_profile, photo.pixel_aspect


def _checksum(photo: Photo) -> int:
    return int(imagecodecs.deflate_crc32(np.ascontiguousarray(photo.pixels).view(np.uint8).ravel()))


def as_loaded(photo: Photo, format_name: str) -> AsLoaded:
    return AsLoaded(format_name, _traits(photo), _checksum(photo))


def fits_shell(photo: Photo, format_name: str) -> bool:
    """Whether all that its file said of the picture still holds. It does not, say, after a crop."""
    source = source_of(photo)
    return bool(
        source.shell_if(format_name) and source.as_loaded and source.as_loaded.traits == _traits(photo)
    )


def has_loaded_pixels(photo: Photo) -> bool:
    loaded = source_of(photo).as_loaded
    return loaded is not None and loaded.checksum == _checksum(photo)


def is_moved(photo: Photo) -> bool:
    """Whether its colours have been shifted, so that a maker's own correction would be a second one."""
    return photo.correction is not None and photo.correction.status != "negligible"


def present(parts: Mapping[str, object]) -> tuple[str, ...]:
    """The names of the parts that are there."""
    return tuple(name for name, is_there in parts.items() if is_there)
