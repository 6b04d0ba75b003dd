"""Fetches the public photos that the tests and benchmarks use. Run `python -m tests.fetch`."""

import csv
import hashlib
import http.client
import os
import urllib.request
from pathlib import Path
from typing import NamedTuple

import click

from lcacore.drafts import make_folder
from lcacore.model import LcaError
from lcacore.storage import write_bytes

CHECKOUT = Path(__file__).resolve().parents[1]
BESIDE = CHECKOUT.parent / "shared"
SHARED = Path(
    os.environ.get("LCA_SHARED") or (BESIDE if (BESIDE / "photos").is_dir() else CHECKOUT / ".shared")
)
LIST = Path(__file__).with_name("photos.tsv")


class Listed(NamedTuple):
    name: str
    sha256: str
    licence: str
    address: str


def listed_photos(path=LIST):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return [Listed(**row) for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)]


def fetch(photo, path):
    """Returns why it failed, if it did."""
    if path.exists():
        is_right = hashlib.sha256(path.read_bytes()).hexdigest() == photo.sha256
        return None if is_right else f"{path} is another file; delete it to fetch it again"
    try:
        with urllib.request.urlopen(photo.address, timeout=60) as response:
            content = response.read()
        if hashlib.sha256(content).hexdigest() != photo.sha256:
            return f"{photo.address} now holds another file"
        make_folder(path.parent)
        write_bytes(path, content)
    except (OSError, http.client.HTTPException, LcaError) as error:
        return f"{photo.address}: {error}"
    click.echo(f"{photo.name} ({photo.licence})")
    return None


@click.command()
@click.option("--list", "list_file", type=click.Path(exists=True, dir_okay=False), default=LIST)
@click.option("--into", type=click.Path(file_okay=False, path_type=Path), default=SHARED, show_default=True)
def main(list_file, into):
    """Fetch each listed photo that is missing, and check it against its checksum."""
    photos = listed_photos(list_file)
    failures = [
        f"{photo.name}: {why}" for photo in photos if (why := fetch(photo, into / "photos" / photo.name))
    ]
    click.echo(f"{len(photos) - len(failures)} of {len(photos)} photos are in {into / 'photos'}")
    if failures:
        raise click.ClickException("\n".join(["these were not fetched:", *failures]))


if __name__ == "__main__":
    main()
