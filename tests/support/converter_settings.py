"""Settings that make darktable and RawTherapee write linear camera RGB.

The modes are "base" (no correction), "auto" (their own raw correction) and "lensfun" (a profile's TCA).
"""

import struct

import imagecodecs

LINEAR_REC2020 = 4
SRGB_PRIMARIES, D65 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06), (0.3127, 0.329)
RAWTHERAPEE_MODES = {
    "base": {"RAW": "CA=false"},
    "auto": {"RAW": "CA=true CAAutoIterations=2 CAAvoidColourshift=false"},
    "lensfun": {
        "RAW": "CA=false",
        "LensProfile": "LcMode=lfauto UseCA=true UseDistortion=false UseVignette=false",
    },
}


def for_rawtherapee(mode, folder):
    """A pp3 file's text. It names a profile that is written into the folder."""
    profile = folder / "linear.icc"
    profile.write_bytes(imagecodecs.cms_profile("rgb", whitepoint=D65, primaries=SRGB_PRIMARIES, gamma=1.0))
    sections = {
        "Version": "Version=349",
        "RAW Bayer": "Method=amaze Border=0",
        "Common Properties for Transformations": "Method=lin AutoFill=false",
        **RAWTHERAPEE_MODES[mode],
        "Color Management": "InputProfile=(none) WorkingProfile=sRGB",
    }
    lines = [line for name, keys in sections.items() for line in (f"[{name}]", *keys.split())]
    return "\n".join([*lines, f"OutputProfile=file:{profile}", ""])


def lens_step(flags, crop_factor=0, focal_length=0, names=(b"", b""), has_been_set=0):
    """darktable's lens correction. Of the flags, 1 is TCA."""
    values = (flags, 0, 1, crop_factor, focal_length, 8, 1000, 1, *names, 0, 1, 1, has_been_set)
    return "lens", 5, struct.pack("<ii5fi128s128siffi", *values)


DARKTABLE_MODES = {
    "base": [],
    "auto": [("cacorrect", 2, struct.pack("<ii", 0, 2))],
    "both": [
        ("cacorrect", 2, struct.pack("<ii", 0, 2)),
        ("cacorrectrgb", 1, struct.pack("<iffii", 1, 5, 0.5, 0, 0)),
    ],
    "lensfun": [lens_step(1)],
}


def for_darktable(*steps):
    """An XMP file's text. Each step is a module's name, its version and its parameters."""
    no_matrix = struct.pack("<i512s3ii512s", LINEAR_REC2020, b"", 0, 0, 0, LINEAR_REC2020, b"")
    items = [
        f'<rdf:li darktable:num="{number}" darktable:operation="{name}" darktable:enabled="1" '
        f'darktable:modversion="{version}" darktable:params="{parameters.hex()}" '
        'darktable:multi_name="" darktable:multi_priority="0"/>'
        for number, (name, version, parameters) in enumerate([("colorin", 7, no_matrix), *steps])
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:darktable="http://darktable.sf.net/" darktable:xmp_version="4" '
        'darktable:iop_order_version="2" darktable:auto_presets_applied="1" '
        f'darktable:history_end="{len(items)}">'
        f"<darktable:history><rdf:Seq>{''.join(items)}</rdf:Seq></darktable:history>"
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
