# This workflow has been linted with actionlint, but has never been run.
name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  style:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install torch --index-url https://download.pytorch.org/whl/cpu
      - run: pip install -e ".[dev,train]"
      - run: pip install --no-deps --no-cache-dir pygobject-stubs==2.20.0
        env:
          PYGOBJECT_STUB_CONFIG: Gtk3,Gdk3
      - run: ruff check . && ruff format --check . && mypy

  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.11", tests: tests }
          - { system: macos-latest, python: "3.13", tests: tests }
          # The other tests use file names, links and signals that Windows does not have.
          - system: windows-latest
            python: "3.13"
            tests: >-
              tests/estimate tests/correction tests/library/test_store.py tests/cli/test_platforms.py
              tests/cli/test_events.py tests/cli/test_host_job.py tests/plugin/test_engine.py
              tests/plugin/test_installer.py tests/darktable/test_installer.py tests/formats/test_sizes.py
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install -e ".[test]"
      # A test skips, with the reason, if its photo or its program is missing.
      - run: python -m tests.fetch
        continue-on-error: true
      - run: python -m pytest -n 2 ${{ matrix.tests }}
