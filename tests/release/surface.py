"""What a program can rely on, as plain data. Each surface.json is this, as a release gave it."""

import inspect
import json

import click

import lcacore
from lcacli.main import lca as root
from tests.support.cli import lca

LIBRARY_METHODS = ("__init__", "learn", "predict", "combine", "close")


def _flag(option):
    default = option.default if isinstance(option.default, str | int | float) else None
    return {
        "is_flag": option.is_flag,
        "default": None if option.is_flag else default,
        "choices": list(getattr(option.type, "choices", ())),
    }


def commands(command=root, path="lca"):
    """Each command's arguments and flags."""
    found = {
        path: {
            "arguments": [[p.nargs, p.required] for p in command.params if isinstance(p, click.Argument)],
            "flags": {
                name: _flag(p) for p in command.params if isinstance(p, click.Option) for name in p.opts
            },
        }
    }
    context = click.Context(command)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= commands(command.get_command(context, name), f"{path} {name}")
    return found


def signatures():
    """Each public callable's parameters: name, kind and default."""
    callables = {name: getattr(lcacore, name) for name in ("load", "measure", "correct", "save", "Shot")}
    callables |= {f"Library.{name}": getattr(lcacore.Library, name) for name in LIBRARY_METHODS}
    callables |= {
        f"Aberration.{name}": getattr(lcacore.Aberration, name) for name in ("scaled", "from_coefficients")
    }
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(function).parameters.values()
        ]
        for name, function in callables.items()
    }


def _key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in _key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key in value for path in (prefix + key, *_key_paths(value[key], f"{prefix}{key}."))}


def json_keys(raw, folder):
    """The keys that each command prints for a measurable raw. `folder` is scratch space."""
    output = folder / "corrected.dng"
    runs = {
        "info": [raw],
        "measure": [raw],
        "correct": [raw, "-o", output],
        "learn": [raw],
        "lookup": [raw],
        "lenses": [],
        "lenses show": [1],
        "compare": [raw, output],
        "demo": [folder / "demo"],
    }
    return {
        name: sorted(_key_paths(json.loads(lca(*name.split(), *arguments, "--json").stdout)))
        for name, arguments in runs.items()
    }


def event_keys(raw, folder):
    """The keys of each kind of event. The library must know the raw's lens."""
    keys = {}
    for command in (["correct", raw, "-o", folder / "e.dng"], ["lenses"], ["lensfun", "install", raw]):
        for event in map(json.loads, lca(*command, "--events").stdout.splitlines()):
            keys[event["event"]] = sorted(_key_paths(event))
    return keys
