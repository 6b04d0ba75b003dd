"""The numbers of the TIFF and DNG tags that lca reads or writes (DNG specification 1.7, chapter 4)."""

from typing import Any

# tifffile's form of a tag: code, type, count, value.
Tag = tuple[int, int, int, Any]

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_SHORT, SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 8, 10

CFA_SIZE, CFA_PATTERN = 33421, 33422
# Every tag from this one up is DNG's own.
VERSION = 50706
BACKWARD_VERSION, CAMERA_MODEL = 50707, 50708
CFA_COLOURS, CFA_LAYOUT, LINEARISATION = 50710, 50711, 50712
BLACK_SIZE, BLACK, BLACK_BY_COLUMN, BLACK_BY_ROW, WHITE = range(50713, 50718)
SCALE, CROP_ORIGIN, CROP_SIZE, COLOUR_MATRIX = range(50718, 50722)
NEUTRAL, ILLUMINANT, ACTIVE_AREA, EXTRA_PROFILES, NOISE_PROFILE = 50728, 50778, 50829, 50933, 51041
BASELINE_EXPOSURE, EMBEDDED_ORIGINAL, ROW_INTERLEAVE, COLUMN_INTERLEAVE = 50730, 50828, 50975, 52547
CREDENTIALS = 52545
OPCODES_1, OPCODES_2, OPCODES_3 = OPCODE_LISTS = 51008, 51009, 51022

# Tags about data that lca stores otherwise, or not at all.
OUTDATED = frozenset(
    (
        LINEARISATION,  # LibRaw has applied it
        *(50781, 50972, 51111),  # the data's identifier and digests
        *(EMBEDDED_ORIGINAL, 50973),  # and its digest
        *range(50966, 50972),  # the previews' origin
        *(50974, ROW_INTERLEAVE, COLUMN_INTERLEAVE),  # and blocks within tiles
        *range(51177, 51183),  # the depth map and the enhanced image
        *range(52553, 52556),  # JPEG XL settings
        *(EXTRA_PROFILES, *range(52540, 52543), 52556),  # offsets into the old file
        52545,  # a signature of the old file
    )
)
# A DNG without subdirectories has these in its first directory, but they belong with the raw data.
OF_THE_RAW_DATA = frozenset(
    (
        CFA_SIZE,
        CFA_PATTERN,
        *range(CFA_COLOURS, COLOUR_MATRIX),
        *(50733, 50737, 50738, 50780),  # green split, chroma blur, anti-aliasing, best scale
        *(ACTIVE_AREA, 50830),  # and the masked areas
        *OPCODE_LISTS,
        NOISE_PROFILE,
        *(51125, 52525),  # the user's crop, the gain table map
    )
)
