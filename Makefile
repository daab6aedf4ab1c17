PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock
WEB_LOCK := tools/packaging/package-lock.json
WEB_TOOLS := tools/packaging/node_modules/.package-lock.json

.PHONY: run demo dev test lint bench faults deb executable check-install config messages lock

run: .venv/installed
	$(BIN)/hivehive $(ARGS)

demo: .venv/installed
	$(BIN)/hivehive --demo $(ARGS)

dev: .venv/installed-dev
	$(BIN)/adev runserver tools/dev.py --root . --no-livereload $(ARGS)

test: .venv/installed-dev $(WEB_TOOLS)
	$(BIN)/pytest --numprocesses auto $(ARGS)

lint: .venv/installed-dev $(WEB_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/node tools/packaging/node_modules/.bin/biome ci --error-on-warnings \
		--config-path tools/packaging assets
	$(BIN)/node tools/packaging/node_modules/.bin/prettier --check --log-level warn \
		--config tools/packaging/prettier.json 'assets/**/*.{js,css}'
	$(BIN)/python -m tools.packaging.typecheck

bench: .venv/installed
	$(BIN)/python -m tools.bench $(ARGS)

faults: .venv/installed
	$(BIN)/python -m tools.faults $(ARGS)

deb: .venv/installed
	$(BIN)/python -m tools.packaging.deb $(ARGS)

executable: $(BIN)/pip
	$(BIN)/python -m tools.packaging.executable $(ARGS)

check-install: .venv/installed
	$(BIN)/python -m tools.packaging.check_install $(ARGS)

config: .venv/installed
	$(BIN)/python -c 'from hivehive.settings import *; DEFAULT_FILE.write_text(settings_reference())'

messages: .venv/installed
	$(BIN)/python -m tools.messages

lock: $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

# Not python, which is there even if making the environment failed halfway.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "HiveHive needs Python 3.11 or newer")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || \
		{ echo "Python's venv module is missing. On Debian: sudo apt install python3-venv" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock $(WEB_LOCK) | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml requirements.lock $(WEB_LOCK) | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed

$(WEB_TOOLS): $(WEB_LOCK) | .venv/installed-dev
	$(BIN)/npm ci --loglevel=error --prefix tools/packaging
