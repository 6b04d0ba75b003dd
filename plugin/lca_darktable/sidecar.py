"""A corrected copy's sidecar: its original's edits, without what would correct it twice."""

from __future__ import annotations

import os
import re
import struct
import zlib
from pathlib import Path

from lxml import etree

from lca_darktable import modules
from lcacore.model import LcaError
from lcacore.storage import write_bytes

RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
DARKTABLE = "{http://darktable.sf.net/}"
UNEDITED = f"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF[1:-1]}">
<rdf:Description rdf:about="" xmlns:darktable="{DARKTABLE[1:-1]}" darktable:xmp_version="4"
 darktable:auto_presets_applied="0" darktable:history_end="0" darktable:iop_order_version="2">
<darktable:history><rdf:Seq/></darktable:history></rdf:Description></rdf:RDF></x:xmpmeta>""".encode()
UNKNOWN_LAYOUT = "turn off TCA in its 'lens correction', whose settings this darktable stores in a new way"
EDITS = {
    f"{DARKTABLE}{name}"
    for name in (
        *("xmp_version", "auto_presets_applied", "iop_order_version", "iop_order_list"),
        *("history", "history_end", "masks_history"),
    )
} | {f"{RDF}about"}


def _description(sidecar: Path) -> etree._Element | None:
    """The part of a sidecar that holds the history."""
    content = sidecar.read_bytes() if sidecar.exists() else b""
    packet = re.search(rb"(?s)<x:xmpmeta.*</x:xmpmeta>", content)
    parser = etree.XMLParser(resolve_entities=False, recover=True, huge_tree=True)
    steps = etree.fromstring(packet[0], parser).find(f".//{DARKTABLE}history/{RDF}Seq") if packet else None
    return None if steps is None else list(steps.iterancestors())[1]


def _keep_only_edits(description: etree._Element) -> None:
    for name in set(map(str, description.attrib)) - EDITS:
        del description.attrib[name]
    for child in [child for child in description if child.tag not in EDITS]:
        description.remove(child)


def _turn_off_tca(step: etree._Element, exposure: modules.Exposure) -> bool:
    try:
        parameters = modules.decode(step.get(f"{DARKTABLE}params", ""))
        version = int(step.get(f"{DARKTABLE}modversion", ""))
        step.set(f"{DARKTABLE}params", modules.lens_without_tca(parameters, version, exposure).hex())
    except (KeyError, ValueError, struct.error, zlib.error, LcaError):
        return False
    return True


def _switched_off(operation: str, version: int, parameters: bytes) -> etree._Element:
    fields = {
        "operation": operation,
        "enabled": "0",
        "modversion": str(version),
        "params": parameters.hex(),
        "multi_name": "",
        "multi_priority": "0",
    }
    return etree.Element(f"{RDF}li", {DARKTABLE + key: value for key, value in fields.items()})


def _adapt(description: etree._Element, exposure: modules.Exposure) -> bool:
    """Returns whether the lens module's TCA is now off."""
    steps = description.find(f"{DARKTABLE}history/{RDF}Seq")
    assert steps is not None
    end, is_off = int(description.get(f"{DARKTABLE}history_end", len(steps))), True
    # The copy has its own black level, white level and margins. Undone steps are left behind too.
    kept = [s for s in list(steps)[:end] if s.get(f"{DARKTABLE}operation") not in ("rawprepare", "cacorrect")]
    numbers = [int(step.get(f"{DARKTABLE}num", 0)) for step in kept]
    for mask in description.findall(f"{DARKTABLE}masks_history/{RDF}Seq/*"):
        number, parent = int(mask.get(f"{DARKTABLE}mask_num", 0)), mask.getparent()
        mask.set(f"{DARKTABLE}mask_num", str(sum(earlier < number for earlier in numbers)))
        if number >= end and parent is not None:
            parent.remove(mask)
    # With no entry, lens correction would start with its TCA on when the user first switches it on.
    if not any(step.get(f"{DARKTABLE}operation") == "lens" for step in kept):
        kept.append(_switched_off("lens", modules.LENS_VERSION, modules.LENS_DEFAULTS))
    steps[:] = [*kept, _switched_off("cacorrect", modules.RAW_CA_VERSION, modules.RAW_CA_DEFAULTS)]
    for number, step in enumerate(steps):
        step.set(f"{DARKTABLE}num", str(number))
        if step.get(f"{DARKTABLE}operation") == "lens":
            is_off = _turn_off_tca(step, exposure) or step.get(f"{DARKTABLE}enabled") == "0"
    description.set(f"{DARKTABLE}history_end", str(len(steps)))
    return is_off


def write(edits: Path, copy: Path, exposure: modules.Exposure) -> str | None:
    """Give `copy` the history in the sidecar `edits`. Returns what the user should know."""
    path = copy.with_name(f"{copy.name}.xmp")
    if os.path.lexists(path):
        return f"{copy.name}: keeps the edits in the sidecar that it had"
    unedited, description = etree.fromstring(UNEDITED)[0][0], _description(edits)
    if description is None:
        description = unedited
    description.attrib.update({**dict(unedited.items()), **dict(description.items())})
    _keep_only_edits(description)
    is_tca_off = _adapt(description, exposure)
    write_bytes(path, etree.tostring(description.getroottree(), xml_declaration=True, encoding="UTF-8"))
    return None if is_tca_off else f"{copy.name}: {UNKNOWN_LAYOUT}"
