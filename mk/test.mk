# Tests and lint. Another mk file asks for a tool of `make test` with `TEST_NEEDS += NAME`, and of
# `make test-rest` with `REST_NEEDS += NAME`. `TEST_WANTS += NAME` is for one that the rest can do
# without (except in CI, which must run them all).
# It has its C files known to editors and to clang-tidy with `COMPILED_TARGETS += TARGET`.

## PYTEST_ARGS="..."      Arguments for pytest: tests/user/test_shell.py -k quoting
## FILES="..."            What `make lint` checks, instead of everything
## AUTO_INSTALL=0         Never run apt; only say what is missing
## TOOLPREFIX=prefix-     The RISC-V toolchain, if it is not found by itself
## QEMU=program           The emulator, if it is not qemu-system-riscv64

BUILD_NEEDS := $(LISTING_NEEDS) riscv-gcc cc $(SIMULATOR_NEEDS)
LINT_NEEDS := $(BUILD_NEEDS) bear clang-format clang-tidy flake8 shellcheck mypy
TEST_NEEDS += $(BUILD_NEEDS) qemu pytest gnuplot gdb pkg-config tmux
REST_NEEDS += $(LINT_NEEDS) python3-pip python3-setuptools python3-wheel
BROWSER_NEEDS := chromium chromium-driver python3-selenium

# Files that are built only as part of another, or by a test. These rules just give their flags.
lint_objects = $(patsubst %.c,$(BUILD)/lint/$(1)/%.o,$(wildcard $(2)))
COMPILED_TARGETS += $(call lint_objects,guest,bench/examples/*.c bench/examples/guest/*.c) \
    $(call lint_objects,guest,$(BENCH_WORKLOADS)) \
    $(call lint_objects,host,bench/host/allocators/*.c bench/traces/*.c tests/porting/*/*/*.c)
$(BUILD)/lint/guest/%.o: %.c
	$(TOOLPREFIX)gcc -I$(<D) -iquote kernel $(KERNEL_CFLAGS) \
	    -DBENCH_ALLOCATOR_FILE='"kernel/bench/allocators/percpu.c"' -c $< -o $@
$(BUILD)/lint/host/%.o: %.c
	$(HOST_CC) -I$(<D) -fno-builtin $(HOST_CFLAGS) -c $< -o $@

COMPILED_TARGETS := $(KERNEL) $(TEST_IMAGE) $(HOST_LIBRARY) $(COMPILED_TARGETS)

want = $(NEED) $(1) || { [ -z "$$CI" ] && echo "Going on without the tests that need that."; }

# A test file's tests share their builds, so a worker takes whole files.
IN_PARALLEL = $$(AUTO_INSTALL=0 $(NEED) python3-pytest-xdist 2>/dev/null && \
    echo --numprocesses auto --maxprocesses 4 --dist loadfile)

# The tests start Python many times over, and some container images have it keep no bytecode.
test test-rest lint: export PYTHONPYCACHEPREFIX := $(abspath $(BUILD))/pycache
test test-rest lint: export PYTHONDONTWRITEBYTECODE :=

# $(call run_tests,MARKS). PYTEST_ARGS chooses among all the tests, whatever their marks.
define run_tests
	@$(NEED) python3-pytest-xdist || echo "Going on with one test at a time."
	@$(MAKE) test-image
	@"$$($(NEED) --pytest-python)" -m pytest $(or $(PYTEST_ARGS),$(IN_PARALLEL) -m '$(1)')
endef

.PHONY: test test-rest test-image lint compile_commands.json $(BUILD)/compile_commands.json
test: ## Boot the real kernel and test every part, in a few minutes
	@$(NEED) $(TEST_NEEDS)
	$(call run_tests,not rest)

test-rest: ## Run the other tests: the slow ones, and those that need a browser or a linter
	@$(NEED) $(TEST_NEEDS) $(REST_NEEDS)
	@$(call want,$(TEST_WANTS))
	@$(call want,$(BROWSER_NEEDS))
	$(call run_tests,rest)

test-image:
	@$(MAKE) all ALSO_BUILD=$(TEST_IMAGE)

lint: ## Check the format of all code, and look for bugs in it
	@$(NEED) $(LINT_NEEDS)
	@$(MAKE) $(BUILD)/compile_commands.json
	@$(PYTHON) tools/lint.py $(BUILD) $(FILES)

compile_commands.json: ## Write the compiler's flags for your editor
compile_commands.json $(BUILD)/compile_commands.json:
	@$(NEED) riscv-gcc cc bear
	@mkdir -p $(@D)
	@commands=$$($(MAKE) --dry-run --always-make $(COMPILED_TARGETS)) && \
	    printf '%s\n' "$$commands" | sh tools/compile_commands $@
