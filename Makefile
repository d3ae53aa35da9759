# Needs Python 3.11 or later, and Rust. Everything else is installed into .venv, except TypeScript's `tsc` for `make lint`.
PYTHON ?= python3
# What .venv gets: the checkout itself, or a wheel, as in `make test PACKAGE=dist/NAME.whl`.
PACKAGE ?= --editable .
BIN := .venv/bin
RUST := Cargo.toml Cargo.lock $(shell find rust -name Cargo.toml -o -path '*/src/*.rs')
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python

.PHONY: demo board build test lint bench dist wheels test-wheels

demo: build
	$(BIN)/sccs-fast solve examples/monday.xlsx -o out/monday.html -o out/monday.xlsx -o out/monday.png
	@echo "Now open out/monday.html"

board: build .venv/board
	$(BIN)/python examples/simulated_shift.py $(ARGS)

build: .venv/built

test: build .venv/tools
	cargo test --locked -p sccs-core
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: build .venv/tools
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	tsc

bench: build .venv/tools
	$(BIN)/pytest benches -q --timeout 0 --benchmark-columns=min,median,rounds --benchmark-sort=name

# Zig links against glibc 2.17, so the wheel also runs on systems far older than this one.
dist: .venv/maturin
	rm -rf dist
	$(BIN)/maturin sdist --out dist
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/maturin build --release --locked --zig --compatibility manylinux2014 --out dist

wheels:
	rm -f dist/*.whl
	platforms/build

test-wheels:
	platforms/test

.venv/maturin: | $(BIN)/python
	$(BIN)/pip install -q 'maturin[zig]>=1.9.4,<2'
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml $(RUST) | $(BIN)/python
	$(BIN)/pip install -q $(PACKAGE)
	touch $@

.venv/board: pyproject.toml | $(BIN)/python
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['board'], sep='\n')" > $@.txt
	$(BIN)/pip install -q --requirement $@.txt
	touch $@

# The dependency groups are read by a script, because pip before 25.1 cannot.
.venv/tools: pyproject.toml | $(BIN)/python
	$(BIN)/python platforms/requirements.py test dev > $@.txt
	$(BIN)/pip install -q --requirement $@.txt
	touch $@
