"""From a `Photo` to a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from lcacore.drafts import Draft, drafting
from lcacore.formats.codec import Encoding, Rewriting, TagChanges, codec_of
from lcacore.formats.coded_colour import hdr_colour_of
from lcacore.formats.gain_map import realignment_for
from lcacore.formats.packets import without_overruled_rating
from lcacore.formats.quiet import without_tifffile_warnings
from lcacore.formats.reading import identify, metadata_of
from lcacore.formats.registry import FORMAT_OF_SUFFIX, RAW, WRITABLE_SUFFIXES, Format
from lcacore.formats.source import fits_shell, has_loaded_pixels, is_moved, present, source_of
from lcacore.metadata.lens_data import without_colour_corrections
from lcacore.metadata.record import record_of
from lcacore.metadata.tags import XMP_OF_KEYWORD, Metadata
from lcacore.metadata.writer import lasting_keys, xmp_packet
from lcacore.model import Domain, Photo, ReadError, WriteError, cause
from lcacore.storage import same_file


def _tag_changes(photo: Photo) -> TagChanges:
    changes: TagChanges = {"Exif.Image.Orientation": photo.orientation}
    shot, source = photo.shot, source_of(photo)
    if not source.metadata.readable:
        fractions = [
            value and f"{round(value * 100)}/100"
            for value in (shot.focal_length, shot.aperture, shot.focus_distance)
        ]
        equivalent = shot.focal_length and shot.crop_factor and round(shot.focal_length * shot.crop_factor)
        names = (
            "Image.Make",
            "Image.Model",
            "Photo.LensModel",
            "Photo.LensSerialNumber",
            "Photo.FocalLengthIn35mmFilm",
            "Photo.FocalLength",
            "Photo.FNumber",
            "Photo.SubjectDistance",
        )
        values = (shot.maker, shot.camera, shot.lens, shot.lens_serial, equivalent, *fractions)
        changes |= {f"Exif.{name}": value for name, value in zip(names, values, strict=True) if value}
    if photo.correction is not None:
        changes |= record_of(photo.correction, photo.path, source.content_hash)
    return changes


def _to_carry(photo: Photo) -> Metadata:
    metadata = source_of(photo).metadata
    return without_colour_corrections(metadata, photo.domain == "sensor") if is_moved(photo) else metadata


def _rewriting(photo: Photo, changes: TagChanges, encoding: Encoding) -> Rewriting:
    # Here, because lxml is slow to load.
    from lcacore.metadata.xmp import amended

    source = source_of(photo)
    shell, additions = source.shell, xmp_packet(Metadata(xmp=source.metadata.annotations), changes)
    if (exif := without_overruled_rating(source.exif_block, source)) != source.exif_block:
        shell = shell.replace(source.exif_block, exif, 1)
    keeps_pixels = encoding.quality is None and has_loaded_pixels(photo)
    return Rewriting(
        shell, lambda packet: amended(packet, additions), encoding, keeps_pixels, realignment_for(photo)
    )


def check_format(entry: Format, domain: Domain, name: Path) -> None:
    if entry.is_raw and domain != "sensor":
        raise WriteError(f"{name}: only a raw can be written as {entry.label}; write a TIFF")


def save(
    photo: Photo,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    compress: bool = True,
    quality: int | None = None,
) -> None:
    """Write a picture with its metadata, and with the record of its correction if it has one.

    In the format that it was loaded from, all else that its file held is kept too.

    Parameters
    ----------
    photo
        A raw is developed, unless it is written as DNG.
    path
        Its extension names the format: .dng, .tif, .png, .jpg, .heic, .avif, .jxl or .webp.
    overwrite
        Whether an existing file may be replaced. The photo's own source never is.
    compress
        Whether a TIFF and a DNG's integer samples are compressed, which loses nothing.
    quality
        Of a lossy format, from 1 to 100. By default it follows the source's.

    Raises
    ------
    WriteError
        Nothing is then left half written.

    Examples
    --------
    >>> lcacore.save(lcacore.load("photo.dng"), "developed.tif")
    >>> lcacore.load("developed.tif").pixels.shape
    (600, 900, 3)
    """
    if quality is not None and quality not in range(1, 101):
        raise ValueError("quality must be a whole number from 1 to 100")
    path = Path(path)
    entry = FORMAT_OF_SUFFIX.get(path.suffix.lower())
    if entry is None:
        raise WriteError(f"{path}: the name must end in {WRITABLE_SUFFIXES}")
    check_format(entry, photo.domain, photo.path or path)
    if photo.path is not None and same_file(photo.path, path):
        raise WriteError(f"{path}: is the original, which lca never overwrites; choose another name")
    if os.path.lexists(path) and not overwrite:
        raise WriteError(f"{path}: exists already")
    with drafting(path, photo.path) as draft:
        write_draft(draft, photo, path, Encoding(compress, quality and int(quality)), {})
        draft.finish()
        if overwrite:
            draft.replace(path)
        elif not draft.claim(path):
            raise WriteError(f"{path}: exists already")


def _read_back(draft: Draft, photo: Photo, entry: Format) -> Metadata:
    """Its structure, as its decoder sees that."""
    draft.file.flush()
    codec = codec_of(entry)
    try:
        if codec.parse:
            codec.parse(draft.path)
        is_sound = identify(draft.path) == (RAW if entry.is_raw else entry)
    except Exception as error:
        raise ReadError(f"its copy could not be read back ({cause(error)})") from error
    written = metadata_of(draft.path, codec)
    if not is_sound or (photo.correction and written.readable and not written.has_record):
        raise ReadError("its copy could not be read back")
    return written


@without_tifffile_warnings()
def write_draft(
    draft: Draft, photo: Photo, path: Path, encoding: Encoding, tags: Mapping[str, str]
) -> Metadata:
    """Write it in the format that `path` names, with these further tags. Returns the metadata that it got."""
    entry = FORMAT_OF_SUFFIX[path.suffix.lower()]
    codec, changes = codec_of(entry), _tag_changes(photo) | dict(tags)
    assert codec.write is not None
    if codec.check_fits:
        codec.check_fits(photo, path)
    if photo.domain == "sensor" and not entry.is_raw:
        changes["Exif.Photo.ColorSpace"] = 1
    photo = replace(photo, source=replace(source_of(photo), metadata=_to_carry(photo)))
    try:
        if codec.rewrite and fits_shell(photo, entry.name):
            codec.rewrite(draft.file, photo, _rewriting(photo, changes, encoding))
        else:
            codec.write(draft.file, photo, changes, encoding)
        return _read_back(draft, photo, entry)
    except ReadError as error:
        raise WriteError(f"{photo.path or path}: {error}; write a TIFF instead") from error


def foreseen_losses(photo: Photo, entry: Format) -> list[str]:
    """What the photo's file held that a copy in this format will not, in words for the user."""
    source, is_in_shell = source_of(photo), fits_shell(photo, entry.name)
    losses = [*source.left_behind, *(() if is_in_shell else source.attachments)]
    if not (entry.holds_hdr or is_in_shell) and hdr_colour_of(photo.icc_profile):
        losses.append("its HDR look, in viewers that know only ICC's curves (its own format keeps it)")
    return [*losses, *source.lost_in(entry.name)]


def metadata_losses(photo: Photo, entry: Format, written: Metadata) -> list[str]:
    missing = lasting_keys(_to_carry(photo)) - lasting_keys(written)
    if fits_shell(photo, entry.name):
        # Only its XMP was written anew. Comments that were read as XMP are still where they were.
        missing = {key for key in missing if "." not in key} - {
            k.split(".")[-1] for k in XMP_OF_KEYWORD.values()
        }
    losses = {
        "some damaged metadata": source_of(photo).metadata.damaged and not written.damaged,
        "some metadata that this format cannot hold": missing,
    }
    return list(present(losses))


def left_behind(photo: Photo, output: Path) -> list[str]:
    entry = FORMAT_OF_SUFFIX[output.suffix.lower()]
    return foreseen_losses(photo, entry) + metadata_losses(photo, entry, metadata_of(output, codec_of(entry)))
