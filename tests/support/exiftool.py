"""ExifTool, as the judge of what a copy has kept."""

import json
import subprocess

# Groups that ExifTool works out itself, or that describe the file on its disk.
DERIVED = ("--Composite:all", "--ExifTool:all", "--System:all")


def tags_of(*paths):
    """For each file, every value by "group:name". Embedded pictures, sound and video are there as base64."""
    command = ["exiftool", "-j", "-a", "-u", "-n", "-b", "-G1", *DERIVED, "--", *paths]
    found = json.loads(
        subprocess.run(command, capture_output=True, check=False).stdout.decode(errors="replace")
    )
    return [{name: value for name, value in tags.items() if name != "SourceFile"} for tags in found]


def changed(before, after):
    """The tags that are gone, or have another value."""
    return sorted(name for name, value in before.items() if after.get(name) != value)
