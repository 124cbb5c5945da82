# Everything is installed into .venv and built under build/. Delete both to start afresh.
PYTHON ?= python3
VENV ?= .venv
BUILD ?= build/make

export PATH := $(abspath $(VENV))/bin:$(PATH)
SOURCES := CMakeLists.txt pyproject.toml \
  $(shell find cmake cpp python -name __pycache__ -prune -o -type f -print)
DEMO := examples/falls_files/evaluation.toml

# The requirements at this place in pyproject.toml, one a line.
requirements = $(VENV)/bin/python -c 'import tomllib; \
  print(*tomllib.load(open("pyproject.toml", "rb"))$(1), sep="\n")'

.PHONY: demo test lint quick-lint format bench windows

demo: $(VENV)/.installed
	$(VENV)/bin/crtcea analyse $(DEMO)
	$(VENV)/bin/crtcea report $(DEMO) -o build/report.docx -o build/report.html

test: $(VENV)/.installed $(VENV)/.test
	$(VENV)/bin/cmake --build $(BUILD) --target crtcea_tests
	$(BUILD)/cpp/tests/crtcea_tests
	$(VENV)/bin/pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: quick-lint
	.ci/tidy

quick-lint: $(VENV)/.lint $(VENV)/.test
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/clang-format --dry-run --Werror $(shell find cpp examples bench -name '*.?pp')

format: $(VENV)/.lint
	$(VENV)/bin/ruff check --fix-only .
	$(VENV)/bin/ruff format .
	$(VENV)/bin/clang-format -i $(shell find cpp examples bench -name '*.?pp')

bench: $(VENV)/.installed
	$(VENV)/bin/python bench/speed/run.py

# A wheel and a zip for Windows, in dist. EMBEDDABLE is the zip of python.org's embeddable Python.
windows: $(VENV)/.windows
	packaging/windows/build-zip "$(EMBEDDABLE)"

$(VENV)/.tools: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "crtcea needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(call requirements,["build-system"]["requires"]) > $@.txt
	$(VENV)/bin/pip install --quiet cmake ninja --requirement $@.txt
	touch $@

# The build folder is kept, so a change recompiles little, and the C++ tests share it.
$(VENV)/.installed: $(VENV)/.tools $(SOURCES)
	@echo "Compiling crtcea. The first time takes a few minutes."
	SKBUILD_BUILD_DIR=$(BUILD) SKBUILD_CMAKE_ARGS="-DCRTCEA_TESTS=ON;$(CMAKE_OPTIONS)" \
	  $(VENV)/bin/pip install --quiet --no-build-isolation .
	touch $@

$(VENV)/.test: $(VENV)/.tools
	$(call requirements,["project"]["dependencies"]) > $@.txt
	$(call requirements,["project"]["optional-dependencies"]["all"]) >> $@.txt
	$(call requirements,["dependency-groups"]["test"]) >> $@.txt
	$(VENV)/bin/pip install --quiet --requirement $@.txt
	touch $@

$(VENV)/.lint: $(VENV)/.tools
	$(call requirements,["dependency-groups"]["lint"]) > $@.txt
	$(VENV)/bin/pip install --quiet --requirement $@.txt
	touch $@

$(VENV)/.windows: $(VENV)/.tools
	$(call requirements,["dependency-groups"]["windows"]) > $@.txt
	$(VENV)/bin/pip install --quiet --requirement $@.txt
	touch $@
