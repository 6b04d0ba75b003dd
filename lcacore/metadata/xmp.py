"""XMP packets as XML. Exiv2 would write one anew, and drop what it does not understand."""

from __future__ import annotations

import codecs
import contextlib
import re

from lxml import etree

from lcacore.storage import decode_text

RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
PACKET_START = b'<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>\n'
PACKET_END = b'\n<?xpacket end="w"?>'
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
# What comes before the root, and after the packet.
WRAPPING = re.compile(r"\A[^<]*(<\?xml\s[^>]*>)?|<\?xpacket\s+end.*", re.S)
BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")
# Files name an encoding, and use Windows's larger version of it.
SUPERSETS = {"iso8859-1": "cp1252", "shift_jis": "cp932", "gb2312": "gb18030", "euc_kr": "cp949"}


def _text(packet: bytes) -> str:
    if declared := DECLARED_ENCODING.match(packet):
        with contextlib.suppress(LookupError, ValueError):
            name = codecs.lookup(declared[1].decode()).name
            # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            if not name.startswith("utf"):
                return packet.decode(SUPERSETS.get(name, name))
    return decode_text(packet)


def parsed(packet: bytes) -> etree._Element | None:
    """None if it is not XMP. Any encoding will do, and so will a bare "&"."""
    text = BARE_AMPERSAND.sub("&amp;", WRAPPING.sub("", _text(packet).rstrip("\0 \n")))
    parser = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True)
    with contextlib.suppress(etree.XMLSyntaxError, ValueError):
        root = etree.fromstring(text.encode(), parser)
        if next(root.iter(f"{RDF}RDF"), None) is not None and not root.getroottree().docinfo.internalDTD:
            return root
    return None


def packet_of(root: etree._Element) -> bytes:
    return PACKET_START + etree.tostring(root, encoding="utf-8") + PACKET_END


def _descriptions(root: etree._Element) -> list[etree._Element]:
    return next(root.iter(f"{RDF}RDF")).findall(f"{RDF}Description")


def amended(packet: bytes, additions: bytes) -> bytes:
    """`packet` with the properties of `additions` in place of its own. A damaged one is replaced."""
    root, added = parsed(packet), parsed(additions)
    if added is None or not _descriptions(added):
        return packet
    if root is None or not _descriptions(root):
        return packet_of(added)
    # Some readers of gain maps and motion photos look only at the first description.
    first, *_ = descriptions = _descriptions(root)
    for source in _descriptions(added):
        properties = [*source]
        for name, text in source.items():
            if not str(name).startswith(RDF):
                properties.append(element := etree.SubElement(source, name))
                element.text = str(text)
        for element in properties:
            for description in descriptions:
                description.attrib.pop(element.tag, "")
                for old in description.findall(element.tag):
                    description.remove(old)
            first.append(element)
    return packet_of(root)
