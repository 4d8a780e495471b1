# This workflow has never been run: see docs/platforms.md.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, macos-15-intel, windows-latest]
        python: ["3.11", "3.12", "3.13", "3.14"]
        exclude:
          # Numba has no release for this pair.
          - { system: macos-15-intel, python: "3.14" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 180
    env:
      PYTHON: python
    steps:
      - uses: actions/checkout@v5
        with:
          # Some tests run earlier releases, which they take from the history.
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: A table of the paper, in the system's own encoding
        run: scripts/simstudy tables 5 replicates=20
      - name: The tests
        run: scripts/test -n 2 --dist worksteal -q -rfEs
        env:
          # The tests write their own files as UTF-8. Those of encodings set their own.
          PYTHONUTF8: "1"

  package:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Style and types
        run: |
          PATH=$(scripts/bootstrap test)/bin:$PATH
          ruff check .
          ruff format --check .
          mypy
      - run: scripts/check-pins
      - run: scripts/check-wheel
      - run: scripts/check-wheel --lowest
