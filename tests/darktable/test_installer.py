import codecs
import os
import sys

import pytest

from lca_darktable import installer
from tests.support import peers
from tests.support.cli import lca

LUARCS = [
    None,
    b"",
    b'require "tools/script_manager"',
    b"-- caf\xe9\r\nreturn 1\r\n",
    codecs.BOM_UTF8 + b"print(1)\n",
    b"#!/usr/bin/lua\nprint(1)\n",
]


@pytest.mark.parametrize("before", LUARCS)
def test_installing_adds_one_line_and_uninstalling_restores_luarc(tmp_path, before):
    luarc = tmp_path / "luarc"
    if before is not None:
        luarc.write_bytes(before)
    for _ in range(2):
        installer.install(tmp_path)
    assert luarc.read_bytes().count(b"\n") == (before or b"").count(b"\n") + 1
    assert luarc.read_bytes().startswith((b"do local", codecs.BOM_UTF8, b"#!"))
    assert installer.uninstall(tmp_path)
    assert not installer.uninstall(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == (
        {} if before is None else {"luarc": before}
    )


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_a_linked_luarc_stays_a_link_and_later_lines_stay(tmp_path):
    (kept := tmp_path / "dotfile").write_text("print(1)\n")
    (config := tmp_path / "config").mkdir()
    (config / "luarc").symlink_to(kept)
    lca("darktable", "install", "--config", config)
    kept.write_text("print(0)\n" + kept.read_text())
    lca("darktable", "uninstall", "--config", config)
    assert (config / "luarc").is_symlink()
    assert kept.read_text() == "print(0)\nprint(1)\n"


def test_check_names_each_fault(tmp_path):
    environment, config = peers.home_environment(tmp_path), tmp_path / "config/darktable"
    environment["LOCALAPPDATA"] = str(config.parent)
    assert "not installed" in lca("darktable", "check", env=environment, code=1).stdout
    lca("darktable", "install", env=environment)
    assert "engine answers" in lca("darktable", "check", env=environment).stdout
    (config / "lua/tools").mkdir()
    (config / "lua/tools/script_manager.lua").touch()
    done = lca("darktable", "check", env=environment)
    assert "5.6.0" in done.stdout + done.stderr
    (config / "luarc").write_text('-- require "lca"\n')
    (config / "lua/lca/json.lua").unlink()
    (config / "lua/lca/engine.json").write_text("[]")
    said = lca("darktable", "check", env=environment, code=1).stdout
    assert all(fault in said for fault in ("luarc", "incomplete", "has moved"))


def test_somebody_elses_script_is_left_alone(tmp_path):
    (theirs := tmp_path / "lua/lca.lua").parent.mkdir()
    theirs.write_text("return 1")
    for command in ("install", "uninstall"):
        assert "not made by lca" in lca("darktable", command, "--config", tmp_path, code=1).stderr
    assert theirs.read_text() == "return 1"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has Snap")
def test_darktable_from_snap_gets_the_script_where_it_looks(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/snap").touch(0o755)
    (tmp_path / "bin/darktable").symlink_to("snap")
    environment = os.environ | {
        "HOME": str(tmp_path),
        "XDG_CONFIG_HOME": str(tmp_path),
        "PATH": str(tmp_path / "bin"),
    }
    assert "Start it once" in lca("darktable", "install", env=environment, code=1).stderr
    (folder := tmp_path / "snap/darktable/current/.config/darktable").mkdir(parents=True)
    assert "from Snap" in lca("darktable", "install", env=environment).stdout
    assert list(tmp_path.rglob("lca.lua")) == [folder / "lua/lca.lua"]
