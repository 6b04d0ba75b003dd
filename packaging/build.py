"""Builds the Windows installer. It needs NSIS and the `dev` extra, and runs on any system."""

from __future__ import annotations

import configparser
import importlib.metadata
import importlib.resources
import io
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import click
from PIL import Image, ImageDraw

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent
# The newest that has been tried in the installer.
QT = "PySide6-Essentials==6.8.3"
SITE = "Lib/site-packages"
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.I)


def _run(*command: object) -> None:
    if subprocess.run(list(map(str, command)), check=False).returncode:
        raise click.ClickException(f"this failed: {' '.join(map(str, command))}")


def _unpack_python(archive: Path, folder: Path) -> str:
    """Returns its version, such as "3.13"."""
    try:
        shutil.unpack_archive(archive, folder, "zip")
        (paths,) = folder.glob("python3*._pth")
    except (shutil.ReadError, ValueError):
        raise click.ClickException(f"{archive}: is not Python's embeddable package for Windows") from None
    # With this file, Python ignores the user's own Python and its settings.
    paths.write_text(f"{paths.stem}.zip\n.\n{SITE}\nimport site\n")
    return f"3.{paths.stem.removeprefix('python3')}"


def _install_wheels(python: Path, version: str, wheels: Path | None, scratch: Path) -> None:
    # A copy, so that setuptools finds no stale files of an earlier build.
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__", "tests")
    source = shutil.copytree(PROJECT, scratch / "source", ignore=leftovers)
    _run(
        *(sys.executable, "-m", "uv", "pip", "install", "--quiet", "--link-mode", "copy"),
        *(
            "--python",
            sys.executable,
            "--target",
            python / SITE,
            "--only-binary",
            ":all:",
            "--no-binary",
            "lca",
        ),
        *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", version),
        *(("--no-index", "--find-links", wheels) if wheels else ()),
        *(source, QT),
    )
    shutil.rmtree(python / SITE / "bin", ignore_errors=True)
    for record in (python / SITE).glob("lca-*.dist-info/direct_url.json"):
        record.unlink()
    # A new Windows lacks Microsoft's C++ library, which several wheels need and Qt's brings.
    for library in (python / SITE / "shiboken6").glob("msvcp140*.dll"):
        shutil.copy(library, python)


def _write_command(folder: Path) -> None:
    """lca.exe, made as pip would make it, except that it finds Python from where it lies."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr(
            "__main__.py", 'from lcacli.main import main\n\nif __name__ == "__main__":\n    main()\n'
        )
    launcher = importlib.resources.files("distlib").joinpath("t64.exe").read_bytes()
    folder.mkdir()
    (folder / "lca.exe").write_bytes(
        launcher + b"#!<launcher_dir>\\..\\python\\python.exe\n" + script.getvalue()
    )


def _gather_licences(python: Path, folder: Path) -> None:
    """A folder for each package, and a list of them all."""
    folder.mkdir()
    shutil.copy(python / "LICENSE.txt", folder / "Python.txt")
    # Qt's wheels leave out the text of the licence that lca uses them under.
    shutil.copy(HERE / "LGPL-3.0.txt", folder)
    lines = ["Python: see Python.txt", "Qt and PySide6 are used under the LGPL, version 3: see LGPL-3.0.txt"]
    packages = [
        *importlib.metadata.distributions(path=[str(python / SITE)]),
        importlib.metadata.distribution("distlib"),
    ]
    for package in sorted(packages, key=lambda package: package.name.lower()):
        facts = package.metadata
        kinds = [
            line.split(" :: ")[-1] for line in facts.get_all("Classifier") or () if line.startswith("License")
        ]
        stated = (
            facts.get_all("License-Expression") or kinds or facts.get_all("License") or ["see its folder"]
        )[0]
        lines.append(f"{package.name} {package.version}: {stated.splitlines()[0]}")
        for file in package.files or ():
            if LICENCE_FILE.search(str(file)) and file.suffix not in (".py", ".pyc"):
                (folder / package.name).mkdir(exist_ok=True)
                shutil.copy(
                    str(file.locate()), folder / package.name / "-".join(file.parts[1:] or file.parts)
                )
    (folder / "README.txt").write_text("\n".join(lines) + "\n", "utf-8")


def _draw_icon(path: Path) -> None:
    """As lcaapp/icon.svg."""
    icon = Image.new("RGBA", (256, 256))
    draw = ImageDraw.Draw(icon)
    draw.rounded_rectangle((0, 0, 255, 255), 48, "#222")
    for x, radius, colour in ((108, 76, "#e63c3c"), (148, 76, "#3c78f0"), (128, 68, "#fff")):
        draw.circle((x, 128), radius, colour)
    icon.save(path)


@click.command()
@click.option(
    "--python", "archive", type=FILE, required=True, help="Python's 64-bit embeddable package, a zip."
)
@click.option("--wheels", type=FOLDER, help="Take all wheels from this folder, and not from PyPI.")
@click.option(
    "-o", "--output", type=FOLDER, default=PROJECT / "dist", help="Where to write.  [default: dist]"
)
@click.option("--no-compression", is_flag=True, help="Build in seconds, at four times the size.")
def main(archive: Path, wheels: Path | None, output: Path, no_compression: bool) -> None:
    """Build lca-VERSION-setup.exe."""
    if not shutil.which("makensis"):
        raise click.ClickException("makensis was not found; install NSIS")
    setup = configparser.ConfigParser()
    setup.read(PROJECT / "setup.cfg", "utf-8")
    version = setup["metadata"]["version"]
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output, prefix=".") as folder:
        scratch = Path(folder).resolve()
        program, name = scratch / "program", f"lca-{version}-setup.exe"
        _install_wheels(program / "python", _unpack_python(archive, program / "python"), wheels, scratch)
        _write_command(program / "bin")
        _gather_licences(program / "python", program / "licences")
        _draw_icon(program / "lca.ico")
        shutil.copy(HERE / "user_path.py", program)
        values = {
            "VERSION": version,
            "PROGRAM": program,
            "LICENCE": PROJECT / "LICENSE",
            "OUTPUT": scratch / name,
        }
        flags = [f"-D{key}={value}" for key, value in values.items()] + ["-DNO_COMPRESSION"] * no_compression
        _run("makensis", "-V2", *flags, HERE / "installer.nsi")
        click.echo((scratch / name).replace(output / name))


if __name__ == "__main__":
    main()
