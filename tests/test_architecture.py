import ast
import configparser
import doctest
import graphlib
import importlib
import inspect
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import lcacore
from tests.support.samples import write_picture, write_raw

ROOT = Path(__file__).resolve().parents[1]
MODULES = {
    ".".join(path.relative_to(top.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for top in (
        ROOT / "lcacli",
        ROOT / "lcaapp",
        *ROOT.glob("plugin/lca_*"),
        ROOT / "lensfun_export",
        ROOT / "lcacore",
    )
    for path in top.rglob("*.py")
}
PACKAGES = [name for name, path in MODULES.items() if path.name == "__init__.py"]
DOORS = [name for name in PACKAGES if MODULES[name].with_suffix(".pyi").exists()]


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def behind_door(package, name):
    """The module that a lazy package gives a name from."""
    for node in tree(MODULES[package].with_suffix(".pyi")).body:
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            module = f"{package}.{node.module or name}"
            return behind_door(module, name) if module in DOORS else module
    return package


def imports(module):
    """Including those inside functions, and what is reached through a door."""
    found, nodes = set(), list(ast.walk(tree(MODULES[module])))
    for node in nodes:
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                is_door = node.module in DOORS
                found.add(
                    name
                    if name in MODULES
                    else behind_door(node.module, alias.name)
                    if is_door
                    else node.module
                )
    doors = {name.rpartition(".")[2]: name for name in found if name in DOORS}
    return found | {
        behind_door(doors[node.value.id], node.attr)
        for node in nodes
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in doors
    }


def test_the_contracts_in_setup_cfg_hold():
    program = shutil.which("lint-imports", path=sysconfig.get_path("scripts"))
    done = subprocess.run([program, "--no-cache"], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_there_is_no_import_cycle():
    order = graphlib.TopologicalSorter({module: imports(module) & set(MODULES) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


@pytest.mark.parametrize("door", DOORS)
def test_a_door_gives_what_it_lists_and_hides_no_module(door):
    package = importlib.import_module(door)
    for name in package.__all__:
        assert inspect.ismodule(getattr(package, name)) == (f"{door}.{name}" in MODULES), name


def test_every_package_is_installed():
    settings = configparser.ConfigParser()
    settings.read(ROOT / "setup.cfg")
    assert sorted(settings["options"]["packages"].split()) == sorted([*PACKAGES, "lca_manual"])


def test_inside_gimp_only_the_standard_library_and_gi_are_used():
    inside = [module for module in MODULES if module.startswith(("lca_gimp.front", "lca_gimp.protocol"))]
    foreign = {
        name
        for module in inside
        for name in imports(module)
        if name not in inside and name.split(".")[0] not in sys.stdlib_module_names
    }
    assert foreign == {"gi", "gi.repository"}


def test_the_public_names_are_few_and_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in lcacore.__all__ if name not in manual] == []
    assert lcacore.__version__ == re.search("version = (.*)", (ROOT / "setup.cfg").read_text())[1]


def loaded_by(code):
    report = "; import sys; print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_help_loads_no_heavy_library():
    loaded = loaded_by("from lcacli.main import lca; lca.main(['--help'], standalone_mode=False)")
    assert "lcacore" in loaded
    assert not loaded & {"numpy", "rich", "lxml", "exiv2"}


def test_correcting_loads_nothing_that_is_for_training_or_plots(tmp_path):
    path = f"pathlib.Path({str(write_picture(tmp_path / 'a.jpg'))!r})"
    job = f"p.Job('correct', {path}, p.Settings(defringe=True))"
    loaded = loaded_by(f"import pathlib; from lcacore import pipeline as p; assert p.run({job}).output")
    assert not loaded & {"torch", "matplotlib"}


@pytest.mark.parametrize(
    "module", [name for name, path in MODULES.items() if ">>>" in path.read_text("utf-8")]
)
def test_docstring_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_raw(tmp_path / "photo.dng")
    write_picture(tmp_path / "photo.jpg")
    result = doctest.testmod(importlib.import_module(module), extraglobs={"lcacore": lcacore})
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", ["load", "measure", "correct", "save", "Library", "Photo", "Aberration"])
def test_public_names_have_an_example(name):
    assert ">>>" in getattr(lcacore, name).__doc__
