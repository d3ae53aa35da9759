name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        # Linux on x86-64 and ARM, macOS on Apple silicon and Intel, and Windows.
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: "2014"
      - name: Solve an example with the wheel alone
        run: |
          pip install dist/*.whl
          sccs-fast solve examples/monday.xlsx -o out/schedule.xlsx -o out/report.html
          sccs-fast check examples/monday.xlsx out/schedule.xlsx
      - name: Run the tests on the wheel
        run: |
          python platforms/requirements.py test > out/requirements.txt
          pip install --prefer-binary --requirement out/requirements.txt
          python -m pytest -q -rfEs --no-fold-skipped -n auto --maxprocesses 4 --dist worksteal --timeout 600
      - uses: actions/upload-artifact@v6
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  sdist:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v6
        with:
          name: sdist
          path: dist
