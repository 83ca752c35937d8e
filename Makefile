PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# The editable install rebuilds the kernels on import, with the tools of this environment.
export PATH := $(BIN):$(PATH)

# import-linter has to read the source folder, which the editable install's loader would hide.
FROM_SOURCE = MESONPY_EDITABLE_SKIP="$$(printf '%s:' "$(CURDIR)"/build/cp*)"

.PHONY: install install-dev install-peers demo test test-all lint docs compare large-files bench bench-compare clean

install: $(VENV)/.installed
install-dev: $(VENV)/.installed-dev
install-peers: $(VENV)/.installed-peers

# The install below is not isolated, so a dependency that has no wheel builds with this setuptools.
$(VENV)/.build-tools:
	$(PYTHON) -m venv $(VENV)
	"$(BIN)/python" -m pip install --quiet meson-python ninja "Cython>=3.1" "setuptools>=70.1"
	touch $@

$(VENV)/.installed: $(VENV)/.build-tools pyproject.toml
	"$(BIN)/python" -m pip install --quiet --no-build-isolation --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.build-tools pyproject.toml
	"$(BIN)/python" -m pip install --quiet --no-build-isolation --editable ".[dev]" $(PIP_ARGS)
	touch $@ $(VENV)/.installed

# copulae works with the newest pandas, but its pins would replace it.
$(VENV)/.installed-peers: $(VENV)/.installed-dev
	"$(BIN)/python" -m pip install --quiet faiss-cpu genieclust kmodes opencv-python-headless pyvinecopulib \
		scikit-image statsmodels stepmix wrapt
	"$(BIN)/python" -m pip install --quiet --no-deps copulae
	touch $@

$(VENV)/.installed-docs: $(VENV)/.build-tools pyproject.toml
	"$(BIN)/python" -m pip install --quiet --no-build-isolation --editable ".[docs]" $(PIP_ARGS)
	touch $@ $(VENV)/.installed

demo: install
	"$(BIN)/copulakit" segment --demo

# Two workers share the cores, so idle threads must not spin.
test test-all: export OMP_WAIT_POLICY = passive

test: install-dev
	"$(BIN)/python" -m pytest --numprocesses=2 --dist=loadgroup -m "not slow"

test-all: install-dev
	"$(BIN)/python" -m pytest --numprocesses=2 --dist=loadgroup

lint: install-dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/cython-lint" copulakit
	$(FROM_SOURCE) "$(BIN)/lint-imports" --no-cache --no-logo
	"$(BIN)/mypy"

docs: $(VENV)/.installed-docs
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --doctree-dir build/doctrees docs build/site

compare: install-peers
	cd asv_bench && "$(BIN)/python" -m benchmarks.peers $(JOBS)

large-files: install-dev
	cd asv_bench && "$(BIN)/python" -m benchmarks.large_files

BENCH ?= core.Core
BASE ?= HEAD~1
TIP ?= HEAD
ASV = cd asv_bench && "$(BIN)/asv"

# The working tree's results are filed under its last commit.
bench: install-dev
	$(ASV) machine --yes
	$(ASV) run --python=same --set-commit-hash "$$(git rev-parse HEAD)" --bench '$(BENCH)' $(ASV_ARGS)
	$(ASV) publish

bench-compare: install-dev
	$(ASV) machine --yes
	$(ASV) continuous --bench '$(BENCH)' $(ASV_ARGS) '$(BASE)' '$(TIP)'

clean:
	rm -rf $(VENV) build dist docs/gallery docs/generated asv_bench/.asv
