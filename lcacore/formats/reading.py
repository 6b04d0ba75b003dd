"""From a file to a `Photo`."""

from __future__ import annotations

import os
import re
import stat
from dataclasses import replace
from pathlib import Path

from lcacore.formats.codec import Codec, MetadataParts, codec_of
from lcacore.formats.quiet import without_tifffile_warnings
from lcacore.formats.registry import (
    FOREIGN_SIGNATURES,
    FOREIGN_SUFFIXES,
    FORMATS,
    HEAD_BYTES,
    RAW,
    Format,
    not_a_picture,
)
from lcacore.formats.source import as_loaded, source_of
from lcacore.image.colour_profiles import transfers_of
from lcacore.metadata.record import read_record
from lcacore.metadata.salvage import salvage
from lcacore.metadata.shot import read_shot
from lcacore.metadata.sidecar import with_sidecars
from lcacore.metadata.tags import (
    RECEIPT_KEY,
    RECORD_KEY,
    SEAL_KEY,
    SOURCE_HASH_KEY,
    SOURCE_KEY,
    Metadata,
    read_metadata,
)
from lcacore.model import (
    ForeignFormatError,
    Header,
    LcaError,
    Photo,
    ReadError,
    UnsupportedError,
    cause,
    content_hash,
)

UNUSABLE_PROFILE = "its colour profile is damaged or not for RGB, so it was treated as sRGB"
# How decoders say that a file is sound, but beyond them.
BEYOND_THE_DECODER = re.compile(
    r"unsupported|not supported|not implemented|no decoding plugin|requires the", re.I
)


def identify(path: Path) -> Format:
    """A file's format, by its content. Whatever is not recognised is left for LibRaw to try."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise ReadError(f"{path}: is a folder or a device, not a picture file")
        with open(path, "rb") as file:
            head = file.read(HEAD_BYTES)
    except (OSError, ValueError) as error:
        raise ReadError(f"{path}: cannot be read ({cause(error)})") from error
    if not head:
        raise ReadError(f"{path}: is empty; copy it again from the card or a backup")
    for entry in FORMATS.values():
        if entry.has_signature(head) and (not (claims := codec_of(entry).claims) or claims(path, head)):
            return entry
    if name := FOREIGN_SIGNATURES.get(head[:4]) or FOREIGN_SUFFIXES.get(path.suffix.lower()):
        raise ForeignFormatError(f"{path}: is a {name} file, which lca cannot read; export it as TIFF")
    return RAW


def _sound_metadata(pieces: MetadataParts) -> Metadata:
    head, parts, tail = pieces
    sound = [part for part in parts if read_metadata(head + part + tail).readable]
    metadata = read_metadata(b"".join([head, *sound, tail]))
    return replace(metadata, damaged=metadata.damaged or len(sound) < len(parts))


@without_tifffile_warnings()
def metadata_of(path: Path, codec: Codec) -> Metadata:
    metadata = (codec.metadata or read_metadata)(path)
    if not metadata.readable and codec.metadata_parts:
        metadata = _sound_metadata(codec.metadata_parts(path.read_bytes()))
    salvage(path, metadata)
    return metadata


def _unreadable(path: Path, entry: Format, error: Exception) -> ReadError:
    """The decoders raise all manner of things."""
    if isinstance(error, NotImplementedError) or BEYOND_THE_DECODER.search(cause(error)):
        return UnsupportedError(
            f"{path}: is an unsupported kind of {entry.label} ({cause(error)}); export it as TIFF"
        )
    # Running off the end of a table says nothing that a user could use.
    detail = "" if isinstance(error, LookupError) else f" ({cause(error)})"
    return ReadError(f"{path}: is truncated or damaged{detail}; copy it again from the card or a backup")


@without_tifffile_warnings()
def read_header(path: Path) -> Header:
    """What a file says of itself, without decoding its pixels. Raises as `load` does."""
    entry = identify(path)
    codec = codec_of(entry)
    metadata = metadata_of(path, codec)
    shot = read_shot(metadata, None if entry.is_raw else metadata.size)
    geometry = codec.geometry(path) if codec.geometry else None
    if entry.is_raw and not (geometry or metadata.readable or shot.camera):
        raise ReadError(not_a_picture(path))
    return Header(
        entry.name,
        "sensor" if entry.is_raw else "rendered",
        shot,
        geometry[:2] if geometry else metadata.size,
        geometry.pixel_aspect if geometry else 1.0,
        metadata.orientation,
        metadata.has_record,
        metadata.text(SOURCE_KEY),
        metadata.text(SOURCE_HASH_KEY),
        metadata.text("Exif.Photo.DateTimeOriginal", "Exif.Image.DateTimeOriginal", "Exif.Image.DateTime"),
        metadata.text(RECEIPT_KEY),
        metadata.text(SEAL_KEY),
    )


@without_tifffile_warnings()
def load(path: str | os.PathLike[str]) -> Photo:
    """Read a raw or a finished picture, whatever its extension says.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Photo
        The pixels as they are stored, before any EXIF rotation. A raw is not demosaiced.

    Raises
    ------
    UnsupportedError
        For a picture that lca cannot treat, such as a grey one.
    ReadError
        For a missing or damaged file.

    Examples
    --------
    >>> photo = lcacore.load("photo.dng")
    >>> photo.domain, photo.pixels.shape, photo.shot.focal_length
    ('sensor', (600, 900), 24.0)
    """
    path = Path(path)
    entry = identify(path)
    codec = codec_of(entry)
    metadata = metadata_of(path, codec)
    assert codec.read is not None
    try:
        photo = codec.read(path, metadata)
    except (LcaError, MemoryError):
        raise
    except Exception as error:
        raise _unreadable(path, entry, error) from error
    source = source_of(photo)
    annotated, damaged = with_sidecars(source.metadata, path, entry.is_raw)
    losses = (
        *source.left_behind,
        *(f"the keywords, rating and place in the unreadable {name}" for name in damaged),
    )
    is_unusable = photo.icc_profile is not None and transfers_of(photo.icc_profile) is None
    notes = (*source.notes, *[UNUSABLE_PROFILE] * is_unusable)
    states_orientation = metadata.datum("Exif.Image.Orientation") is not None
    photo = replace(
        photo,
        shot=read_shot(metadata, None if entry.is_raw else (photo.width, photo.height)),
        orientation=metadata.orientation if states_orientation else photo.orientation,
        path=path.absolute(),
        already_corrected=metadata.has_record,
        earlier=read_record(metadata.text(RECORD_KEY)),
    )
    source = replace(
        source,
        metadata=annotated,
        notes=notes,
        left_behind=losses,
        content_hash=content_hash(photo),
        as_loaded=as_loaded(photo, entry.name) if source.shell else None,
    )
    return replace(photo, source=source)
