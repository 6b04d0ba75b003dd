"""What Lensfun would do to a photo, for comparison with our measurement."""

from __future__ import annotations

from lcacore.model import Aberration, Frame, Shot
from lensfun_export.database import Database
from lensfun_export.matching import lensfun_picks
from lensfun_export.refit import Poly3, radius_unit
from lensfun_export.tca_lines import values_in
from lensfun_export.xml_files import range_of


def stock_range(shot: Shot) -> tuple[float, float] | None:
    """The zoom range of Lensfun's entry for this lens, if it has one."""
    database = Database()
    camera = database.camera(shot.maker, shot.camera or "")
    found = [] if camera is None else lensfun_picks(database, camera, shot.lens or "")
    return range_of(found[0][1]) if found else None


def stock_aberration(shot: Shot, frame: Frame) -> Aberration | None:
    """The curves in Lensfun's entry for this shot (not counting lca's own), if it has any."""
    if not (shot.camera and shot.lens and shot.focal_length):
        return None
    database = Database()
    camera = database.camera(shot.maker, shot.camera)
    if camera is None or not (found := lensfun_picks(database, camera, shot.lens)):
        return None
    lens, entry = found[0]
    if (values := values_in(lens, shot.focal_length)) is None:
        return None
    poly = Poly3(frame, radius_unit(frame, camera, entry))
    return Aberration(poly.curve(values[0]), poly.curve(values[1]))
