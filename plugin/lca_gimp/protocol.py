"""Messages between the plug-in and its engine: a JSON object, then any pixels, over a pipe.

Pipes leave no file behind, and either side sees at once when the other has gone.
"""

from __future__ import annotations

import json
import struct
from typing import IO, Any

Message = dict[str, Any]

# Raised whenever the two sides stop understanding each other's messages.
VERSION = 5
MAGIC = b"lca>"
HEADER = struct.Struct(">4sII")
MOST_JSON_BYTES = 16 * 2**20
MOST_PAYLOAD_BYTES = 256 * 2**20
# Pixels travel in strips of about this size.
STRIP_BYTES = 8 * 2**20


class ProtocolError(Exception):
    """The other side has gone, or sent something that is not a message."""


def send(stream: IO[bytes], message: Message, payload: bytes | memoryview = b"") -> None:
    encoded = json.dumps(message).encode()
    try:
        stream.write(HEADER.pack(MAGIC, len(encoded), len(payload)) + encoded)
        stream.write(payload)
        stream.flush()
    except (OSError, ValueError) as error:
        raise ProtocolError("the pipe is closed") from error


def _exactly(stream: IO[bytes], count: int) -> bytes:
    try:
        content = stream.read(count)
    except (OSError, ValueError) as error:
        raise ProtocolError("the pipe is closed") from error
    if len(content) != count:
        raise ProtocolError("the pipe is closed")
    return content


def receive(stream: IO[bytes]) -> tuple[Message, bytes]:
    magic, json_bytes, payload_bytes = HEADER.unpack(_exactly(stream, HEADER.size))
    if magic != MAGIC or json_bytes > MOST_JSON_BYTES or payload_bytes > MOST_PAYLOAD_BYTES:
        raise ProtocolError("not a message")
    try:
        message = json.loads(_exactly(stream, json_bytes))
    except (ValueError, RecursionError) as error:
        raise ProtocolError("not a message") from error
    if not isinstance(message, dict):
        raise ProtocolError("not a message")
    return message, _exactly(stream, payload_bytes)
