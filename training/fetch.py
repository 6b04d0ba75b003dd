"""Fetch the real pictures that the network is trained on, and reduce them until they show no fringes."""

from __future__ import annotations

import csv
import functools
import hashlib
import http.client
import io
import tarfile
import urllib.request
from pathlib import Path
from typing import NamedTuple

import click
import cv2
import numpy as np

from lcacore.drafts import make_folder
from lcacore.model import LcaError
from lcacore.storage import write_bytes

LIST = Path(__file__).with_name("scenes.tsv")
AR_MAGIC, AR_HEADER = 8, 60


class Listed(NamedTuple):
    """`member` is the picture's path in a Debian package. `side` is its longer side once it is reduced."""

    name: str
    side: str
    licence: str
    address: str
    member: str
    sha256: str


@functools.lru_cache(maxsize=1)
def _downloaded(address: str, sha256: str) -> bytes:
    with urllib.request.urlopen(address, timeout=60) as response:
        content: bytes = response.read()
    if sha256 and hashlib.sha256(content).hexdigest() != sha256:
        raise OSError("it now holds another file")
    return content


def _from_package(package: bytes, member: str) -> bytes:
    """A Debian package is an ar archive, whose last member is a tar archive of the files."""
    start = AR_MAGIC
    while not package.startswith(b"data.tar", start):
        size = int(package[start + 48 : start + 58])
        start += AR_HEADER + size + size % 2
    with tarfile.open(fileobj=io.BytesIO(package[start + AR_HEADER :])) as archive:
        file = archive.extractfile(f"./{member}")
        return file.read() if file else b""


def reduced(content: bytes, side: int) -> bytes:
    picture = np.asarray(cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_COLOR))
    scale = side / max(picture.shape)
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".png", small)[1].tobytes()


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--list", "list_file", type=click.Path(exists=True, dir_okay=False), default=LIST)
def main(folder: Path, list_file: str) -> None:
    """Put each listed picture that is missing into FOLDER, which is then the training's --photos."""
    with open(list_file, encoding="utf-8-sig", newline="") as file:
        rows = [Listed(**row) for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)]
    failures = []
    for row in rows:
        if (path := folder / f"{row.name}.png").exists():
            continue
        try:
            content = _downloaded(row.address, row.sha256)
            content = _from_package(content, row.member) if row.member else content
            make_folder(path.parent)
            write_bytes(path, reduced(content, int(row.side)))
        except (OSError, http.client.HTTPException, LcaError) as error:
            failures.append(f"{row.address}: {error}")
    click.echo(f"{len(rows) - len(failures)} of {len(rows)} pictures are in {folder}")
    if failures:
        raise click.ClickException("\n".join(["these were not fetched:", *failures]))


if __name__ == "__main__":
    main()
