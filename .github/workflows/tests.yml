name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test]"
      - run: scndlang --version
      # Many tests write a model in Python's default encoding. Those in tests/windows keep that of the system.
      - run: python -m pytest -n auto --ignore tests/windows
        env:
          PYTHONUTF8: "1"
      - run: python -m pytest tests/windows
        if: ${{ !cancelled() && runner.os == 'Windows' }}

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: .ci/wheels
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist

  install:
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      # pip picks this machine's wheel, and only then goes to the index, for what that needs.
      - run: |
          python -m pip download --no-index --no-deps --only-binary=:all: --find-links dist --dest chosen scndlang
          python -m pip install chosen/*.whl
          scndlang --version | grep "the compiled kernels are in use"
          scndlang new first --excel
          scndlang run first/model.scnd --method benders --out answer
