PYTHON ?= python3
BIN := .venv/bin

# The tests start many hundreds of processes, each of which would compile our modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: benchmark demo lint reference test test-kernels test-lowest

demo: .venv/installed
	$(BIN)/dqtree infer examples/genes.nwk --outgroup Platypus

test: .venv/installed-test
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# What runs compiled code, with every index checked, at both vector widths and on new random inputs.
KERNEL_TESTS := tests/kernels tests/genes tests/methods tests/support tests/lengths tests/peers \
	tests/storage/test_reading.py tests/output/test_gene_votes.py
CHECKED := NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/.checked_cache
COVERED := $(BIN)/coverage run --module pytest --hypothesis-profile fresh $(KERNEL_TESTS)

test-kernels: .venv/installed-test
	$(BIN)/coverage erase
	$(CHECKED) DQTREE_LANES=4 $(COVERED)
	$(CHECKED) DQTREE_LANES=8 $(COVERED)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

# The same tests on the lowest versions that pyproject.toml allows, in an environment of their own.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/constraints.txt --editable ".[test]"
	.venv-lowest/bin/pytest --numprocesses 2 --dist loadfile

# Tables of the manual, as in: make benchmark ARGS="claims --fasttree fasttree --tree-qmc tree-qmc"
benchmark: .venv/installed-benchmark
	$(BIN)/python -m benchmarks $(or $(ARGS),--help)

# The pages of docs/reference/ that come from the code.
reference: .venv/installed
	$(BIN)/python .ci/write_reference.py

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/check_source.py
	$(BIN)/mkdocs build --strict --quiet

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
