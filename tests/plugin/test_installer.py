import io
import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lca_gimp import installer, protocol
from lcacore import LcaError
from tests.support.cli import lca


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("XDG_CONFIG_HOME", "GIMP3_DIRECTORY", "APPDATA"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("platform", "folders"),
    [
        ("linux", [".config/GIMP/3.0", ".config/GIMP/3.2", ".var/app/org.gimp.GIMP/config/GIMP/3.0"]),
        ("linux", ["snap/gimp/current/.config/GIMP/3.0"]),
        ("darwin", ["Library/Application Support/GIMP/3.2"]),
        ("win32", ["AppData/Roaming/GIMP/3.0"]),
    ],
)
def test_profiles_are_found(home, platform, folders):
    for folder in folders:
        (home / folder).mkdir(parents=True)
    assert installer.find_profiles(platform) == [home / folder for folder in folders]


def test_gimp_2_is_not_supported(home):
    (home / ".config/GIMP/2.10").mkdir(parents=True)
    with pytest.raises(LcaError, match=r"2\.10"):
        installer.find_profiles("linux")


def test_one_command_sets_up_what_it_finds(home, monkeypatch):
    for name in ("APPDATA", "LOCALAPPDATA", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.setenv("PATH", str(home))
    assert "darktable was not found" in lca("setup", code=1).stdout
    (home / "darktable").mkdir()
    assert "GIMP 3 was not found" in lca("setup").stdout
    lca("darktable", "check")
    monkeypatch.setenv("GIMP3_DIRECTORY", str(home / "darktable"))
    lca("setup")
    lca("gimp", "check")


def test_install_check_and_uninstall(tmp_path):
    def run(command, code=0):
        return lca("gimp", command, "--profile", tmp_path, code=code).stdout

    folder = tmp_path / "plug-ins/lca-correct"
    assert "not installed" in run("check", 1)
    run("install")
    assert "engine answers" in run("check")
    (folder / "lca-correct.py").chmod(0o644)
    (folder / "engine.json").write_text(json.dumps({"python": str(tmp_path / "gone")}))
    assert "engine is missing" in run("check", 1)
    assert "executable" in run("check", 1) or os.name == "nt"
    run("install")
    run("check")
    (tmp_path / "plug-ins/other").mkdir()
    run("uninstall")
    assert (os.listdir(tmp_path), os.listdir(tmp_path / "plug-ins")) == (["plug-ins"], ["other"])


@given(st.binary() | st.binary().map(lambda body: protocol.HEADER.pack(protocol.MAGIC, len(body), 0) + body))
def test_any_bytes_are_a_message_or_our_own_error(content):
    try:
        message, _ = protocol.receive(io.BytesIO(content))
    except protocol.ProtocolError:
        return
    assert isinstance(message, dict)


@given(st.dictionaries(st.text(), st.text() | st.integers()), st.binary())
def test_messages_survive(message, payload):
    stream = io.BytesIO()
    protocol.send(stream, message, payload)
    assert protocol.receive(io.BytesIO(stream.getvalue())) == (message, payload)
