"""Running `lca` as a user does."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "lcacli"]


def lca(*arguments, code=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
        check=False,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert "unexpectedly" not in done.stderr + done.stdout, done.stderr
    assert done.returncode == code, done.stdout + done.stderr
    return done


def records(*arguments, **options):
    return [json.loads(line) for line in lca(*arguments, "--json", **options).stdout.splitlines()]
