# `make run` and `make test` set up everything they need in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
JS := .ci/page/node_modules/.bin
DATA ?= ../shared/data

# The install links each file one by one, so it is done again whenever a file comes or goes.
PACKAGES := cli core daemon export models photos picker training
FILES := $(shell find $(PACKAGES) -type f -not -name '*.pyc' | sort | cksum | cut -d' ' -f1)
INSTALL = $(PIP) install --editable '$(1)' --config-settings editable_mode=strict
TRAIN = $(BIN)/graypoint train --photos $(DATA)/train_photos --measured-casts $(DATA)/camera/measured_casts.npy \
	--web-photos --casts-per-photo 6
WORK := build/models

.PHONY: run pick demo test test-all lint runtimes light-runtimes models

run: $(VENV)/base-$(FILES)
	@echo "To review the photos and fix any by a click, run 'make pick' in another terminal."
	$(BIN)/graypoint watch $(ARGS)

pick demo: $(VENV)/base-$(FILES)
	$(BIN)/graypoint $@ $(ARGS)

# The slow tests are left to test-all. Many others wait on a daemon, so each core takes two. They share bytecode.
test: $(VENV)/test-$(FILES)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n $$((2 * $$(getconf _NPROCESSORS_ONLN))) --dist worksteal -m "not slow" $(ARGS)

test-all: $(VENV)/test-$(FILES)
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/lint-$(FILES) $(JS)/tsc
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p graypoint
	$(BIN)/lint-imports
	$(JS)/eslint --config .ci/page/eslint.config.js picker/static
	$(JS)/tsc --project .ci/page

$(JS)/tsc: .ci/page/package.json
	cd .ci/page && npm install --no-audit --no-fund --no-package-lock --ignore-scripts
	@touch $@

# The other runtimes, whose tests skip without them.
runtimes: light-runtimes .venv-litert/bin/onnx2tf

light-runtimes: $(VENV)/runtimes-$(FILES)
	cd examples && npm install --no-audit --no-fund --no-package-lock --ignore-scripts

# LiteRT's converter pins its own TensorFlow and NumPy, and is too heavy for CI.
.venv-litert/bin/onnx2tf:
	$(PYTHON) -m venv .venv-litert
	.venv-litert/bin/python -m pip install --quiet onnx2tf==1.29.24

# A stopped run resumes: finished models wait in $(WORK), beside the checkpoints of the networks.
models: $(WORK)/local-gray-world.onnx $(WORK)/weighted-gray-world.onnx $(WORK)/gray-world.onnx \
		$(WORK)/shades-of-gray.onnx $(WORK)/learned.onnx $(WORK)/scenes.onnx $(WORK)/faded.onnx $(WORK)/underwater.onnx
	cp $^ models/
	rm -r $(WORK)

$(WORK)/%.onnx: | $(VENV)/learned-$(FILES)
	$(TRAIN) --estimator $* --weight 'unsplash_*=0.1' -o $@

$(WORK)/local-gray-world.onnx: | $(VENV)/learned-$(FILES)
	$(TRAIN) --estimator local-gray-world --weight 'unsplash_*=0.3' --weight 'cook_*=3' --weight 'based_*=3' \
		--weight 'oi_*=1.5' --faces 'pixabay_*' --casts-per-photo 3 --steps 6000 \
		--checkpoint $(WORK)/local-gray-world.checkpoint -o $@

$(WORK)/weighted-gray-world.onnx: | $(VENV)/learned-$(FILES)
	$(TRAIN) --estimator weighted-gray-world --weight 'unsplash_*=0.4' --weight 'nogray_*=0.7' --faces 'pixabay_*' \
		--steps 14000 --checkpoint $(WORK)/weighted-gray-world.checkpoint -o $@

$(WORK)/learned.onnx: | $(VENV)/learned-$(FILES)
	$(TRAIN) --estimator learned --weight 'unsplash_*=0.4' --weight 'nogray_*=0.7' --faces 'pixabay_*' \
		--checkpoint $(WORK)/learned.checkpoint -o $@

$(WORK)/scenes.onnx: | $(VENV)/base-$(FILES)
	$(TRAIN) --scenes $(DATA)/scenes/train --weight 'unsplash_*=0.25' --weight 'nogray_*=0.5' --weight 'flower_*=0.3' \
		--weight 'cook_*=3' --weight 'based_*=3' --faces 'pixabay_*' -o $@

$(WORK)/faded.onnx: | $(VENV)/base-$(FILES)
	$(BIN)/graypoint train --photos $(DATA)/train_photos --estimator faded --casts-per-photo 14 -o $@

$(WORK)/underwater.onnx: | $(VENV)/base-$(FILES)
	$(BIN)/graypoint train --photos $(DATA)/train_photos --estimator underwater --casts-per-photo 2 --steps 6000 -o $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "graypoint needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/base-$(FILES): EXTRAS :=
$(VENV)/test-$(FILES): EXTRAS := [test]
$(VENV)/lint-$(FILES): EXTRAS := [test,learned,lint]
$(VENV)/runtimes-$(FILES): EXTRAS := [runtimes]
$(VENV)/learned-$(FILES): EXTRAS := [learned]
$(VENV)/%-$(FILES): pyproject.toml | $(BIN)/python
	@echo "Installing graypoint$(EXTRAS) into $(VENV) ..."
	@$(call INSTALL,.$(EXTRAS))
	@rm -f $(VENV)/$*-*
	@touch $@ $(VENV)/base-$(FILES)
