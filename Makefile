PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# The editable install rebuilds the kernels on import, with the tools of this environment.
export PATH := $(BIN):$(PATH)

.PHONY: install install-dev demo test lint clean

install: $(VENV)/.installed
install-dev: $(VENV)/.installed-dev

$(VENV)/.build-tools:
	$(PYTHON) -m venv $(VENV)
	"$(BIN)/python" -m pip install --quiet meson-python ninja Cython
	touch $@

$(VENV)/.installed: $(VENV)/.build-tools pyproject.toml
	"$(BIN)/python" -m pip install --quiet --no-build-isolation --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.build-tools pyproject.toml
	"$(BIN)/python" -m pip install --quiet --no-build-isolation --editable ".[dev]"
	touch $@ $(VENV)/.installed

demo: install
	"$(BIN)/copulakit" segment --demo

test: install-dev
	"$(BIN)/python" -m pytest --numprocesses=2 --dist=loadgroup

lint: install-dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/cython-lint" copulakit
	"$(BIN)/mypy"

clean:
	rm -rf $(VENV) build dist asv_bench/.asv
