"""Our parsers of file structures: what is written reads back, and damage gives an error or a right result."""

import contextlib
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lcacore
from lcacore.formats import boxes, webp
from lcacore.formats.heif import items
from lcacore.formats.heif.av1 import colour_in_av1
from lcacore.formats.heif.container import Container
from lcacore.formats.jpeg import attachments, jpeg_segments
from lcacore.formats.jpeg.rewriting import rewritten
from lcacore.formats.jxl import container as jxl
from lcacore.formats.jxl import header as jxl_header
from lcacore.formats.jxl.bits import Bits
from lcacore.formats.png import png_chunks
from lcacore.metadata import xmp
from lcacore.metadata.tiff_directory import UNDEFINED, Tiff, Value
from tests.support.attached import MAKERS, PIXELS, XMP, by_pillow, segment, with_attachments

NAMES, BODIES = st.from_regex(rb"[a-z]{4}", fullmatch=True), st.binary(max_size=40)
# Places and new values for a few bytes near the start, where the structure is; and where to cut.
DAMAGE = st.tuples(
    st.lists(
        st.tuples(st.integers(0, 1200), st.sampled_from([0, 1, 127, 255]) | st.integers(0, 255)), max_size=4
    ),
    st.none() | st.floats(0, 1),
)


def damaged(content, damage):
    changes, cut = damage
    altered = bytearray(content)
    for place, value in changes:
        altered[place % len(altered)] = value
    return bytes(altered if cut is None else altered[: int(cut * len(content))])


@given(st.lists(st.tuples(st.integers(0xE0, 0xFE), BODIES), max_size=5))
def test_jpeg_segments_read_back(parts):
    content = b"\xff\xd8" + b"".join(segment(*part) for part in parts) + b"\xff\xd9"
    *found, end = jpeg_segments.segments_of(content + b"trailer")
    assert ([(each.marker, each.body) for each in found], end.end) == (parts, len(content))
    assert jpeg_segments.joined([*found, end]) == content


@given(st.integers(0, 3000), st.integers(1, 95))
@settings(max_examples=30)
def test_the_multi_picture_index_follows_its_pictures(padding, quality):
    def listed(content):
        pictures = attachments.listed_pictures(list(jpeg_segments.segments_of(content)))
        return [content[each.offset : each.offset + each.size] for each in pictures]

    original = with_attachments(".jpg")
    copy = rewritten(original, by_pillow("JPEG", quality=quality), lambda packet: packet + b" " * padding)
    assert listed(copy) == listed(original)
    assert listed(copy)[0].startswith(b"\xff\xd8")


@given(st.lists(st.builds(boxes.Box, NAMES, BODIES, st.booleans()), max_size=5), st.binary(max_size=7))
def test_boxes_read_back(written, trailer):
    assert boxes.split(boxes.joined(written) + trailer) == (written, trailer)


@given(st.lists(st.builds(png_chunks.Chunk, NAMES, BODIES), max_size=5), BODIES)
def test_png_chunks_read_back(written, trailer):
    written = [*written, png_chunks.Chunk(b"IEND", b"")]
    found = list(png_chunks.chunks_of(content := png_chunks.joined(written) + trailer))
    assert (found, png_chunks.trailer_of(content, found)) == (written, trailer)


@given(st.lists(st.tuples(NAMES, BODIES), max_size=5), BODIES)
def test_webp_chunks_read_back(written, trailer):
    assert webp.split(webp.joined(written) + trailer) == (written, trailer)


@given(
    st.dictionaries(
        st.integers(1, 70000),
        st.builds(
            items.Item,
            NAMES,
            BODIES,
            flags=st.integers(0, 1),
            stored=st.integers(0, 1),
            properties=st.lists(
                st.builds(items.Property, st.builds(boxes.Box, NAMES, BODIES), st.booleans()), max_size=3
            ),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_heif_items_read_back(written):
    references = [items.Reference(b"dimg", min(written), tuple(written))]
    heif = items.Heif(
        [boxes.Box(b"ftyp", b"heic")], b"", [boxes.Box(b"hdlr", b"")], max(written), written, references
    )
    found = items.read_heif(items.write_heif(heif))
    assert (found.items, found.references, found.primary, found.meta) == (
        written,
        references,
        heif.primary,
        heif.meta,
    )


@given(st.dictionaries(st.integers(40000, 40009), st.none() | st.binary(min_size=1, max_size=9)))
def test_tiff_entries_read_back_after_the_pixels_are_cut_out(changes):
    tiff = Tiff(with_attachments(".tif"))
    tiff.amend({code: body and Value(UNDEFINED, body) for code, body in changes.items()})
    before = {code: tiff.stored(entry) for code, entry in tiff.directory().items() if code != 273}
    tiff.cut_out([(tiff.number(tiff.directory()[273].start), PIXELS.size)])
    assert {code: tiff.stored(tiff.directory().get(code)) for code in before} == before
    assert {code: before.get(code) for code in changes} == changes


@given(
    st.integers(1, 8), st.integers(1, 31), st.sampled_from([1, 9, 12]), st.sampled_from(jxl_header.TRANSFERS)
)
def test_a_jpeg_xl_header_reads_back(orientation, bits, primaries, transfer):
    old = jxl_header.read_header(codestream := jxl.codestream_in(jxl.boxes_of(with_attachments(".jxl"))[0]))
    new = old._replace(
        orientation=orientation,
        depth=jxl_header.integer_depth(bits),
        coded_colour=jxl_header.coded_colour_for(primaries, transfer),
        tone_mapping=jxl_header.tone_mapping_for(4000),
    )
    found = jxl_header.read_header(written := jxl_header.with_header(codestream, new, Bits()))
    assert (found.size, found.orientation, found.bits, found.nits) == (old.size, orientation, bits, 4000)
    assert found.colour == (primaries, transfer)
    assert written[-(-found.end // 8) :] == codestream[-(-old.end // 8) :]


PARSERS = {
    ".jpg": lambda content: rewritten(content + b"\xff\xd9", None, bytes),
    ".png": lambda content: png_chunks.texts_of(png_chunks.chunks_of(content)),
    ".webp": webp.split,
    ".tif": lambda content: Tiff(content).cut_out([(2000, 500)]),
    ".heic": lambda content: items.write_heif(Container(content).heif),
    ".avif": lambda content: (colour_in_av1(content[300:]), Container(content).icc_profile),
    ".jxl": lambda content: jxl_header.read_header(jxl.codestream_in(jxl.boxes_of(content)[0])),
}


@pytest.mark.parametrize("suffix", PARSERS)
@given(DAMAGE)
def test_damage_takes_little_memory_and_raises_only_what_is_expected(suffix, damage):
    content = damaged(with_attachments(suffix), damage).ljust(2)
    tracemalloc.start()
    try:
        with contextlib.suppress(ValueError, NotImplementedError):
            PARSERS[suffix](content)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", MAKERS)
@given(DAMAGE)
@settings(max_examples=40)
def test_a_damaged_file_is_refused_by_name_or_copied_so_that_it_reads_the_same(suffix, damage):
    with tempfile.TemporaryDirectory() as folder:
        source, copy = Path(folder, "in"), Path(folder, f"out{suffix}")
        source.write_bytes(damaged(with_attachments(suffix), damage))
        try:
            lcacore.save(photo := lcacore.load(source), copy)
        except lcacore.LcaError as error:
            refusal = str(error)
        else:
            refusal = folder
            assert np.array_equal(lcacore.load(copy).pixels, photo.pixels, equal_nan=True)
            assert damage[0] or np.abs(photo.pixels.astype(int) - PIXELS).mean() < 6
        assert folder in refusal


@given(DAMAGE)
def test_amended_xmp_always_has_the_additions(damage):
    packet = xmp.amended(damaged(XMP, damage), XMP.replace(b'Rating="4"', b'Label="Red"'))
    assert xmp.parsed(packet).xpath("string(//*[local-name()='Label'] | //@*[local-name()='Label'])") == "Red"
