from .aberration import STATUS_MESSAGES, Aberration, Domain, Status, judge, worth_correcting
from .arrays import BLUE, GREEN, PIXEL_TYPES, RED, Array, colour_map
from .curve import PERFECT_LENS, Curve, reoriented, transformed
from .errors import (
    ForeignFormatError,
    LcaError,
    LibraryError,
    ReadError,
    UnmeasurableError,
    UnsupportedError,
    WriteError,
    cause,
    explain,
)
from .frame import Frame
from .halo import VEIL_WIDTH, Halo, HaloZone
from .header import Header
from .limits import check_size
from .photo import Photo, Sensor, Source, content_hash, frame_of, is_corrected, label_of, pattern_of
from .remainder import EXTRA_POINTS, Remainder, blended_remainder, spline_weights
from .shot import Framing, Shot
from .terms import (
    FIRST_TERMS,
    RADIAL_TERMS,
    TABLE,
    TERMS,
    Group,
    mask_of,
    terms_from,
    unit_fields,
    zoom_matrix,
)
from .words import counted

__all__ = [
    "BLUE",
    "EXTRA_POINTS",
    "FIRST_TERMS",
    "GREEN",
    "PERFECT_LENS",
    "PIXEL_TYPES",
    "RADIAL_TERMS",
    "RED",
    "STATUS_MESSAGES",
    "TABLE",
    "TERMS",
    "VEIL_WIDTH",
    "Aberration",
    "Array",
    "Curve",
    "Domain",
    "ForeignFormatError",
    "Frame",
    "Framing",
    "Group",
    "Halo",
    "HaloZone",
    "Header",
    "LcaError",
    "LibraryError",
    "Photo",
    "ReadError",
    "Remainder",
    "Sensor",
    "Shot",
    "Source",
    "Status",
    "UnmeasurableError",
    "UnsupportedError",
    "WriteError",
    "blended_remainder",
    "cause",
    "check_size",
    "colour_map",
    "content_hash",
    "counted",
    "explain",
    "frame_of",
    "is_corrected",
    "judge",
    "label_of",
    "mask_of",
    "pattern_of",
    "reoriented",
    "spline_weights",
    "terms_from",
    "transformed",
    "unit_fields",
    "worth_correcting",
    "zoom_matrix",
]
