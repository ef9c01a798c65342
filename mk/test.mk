# Tests and lint. Another mk file asks for a tool of the tests with `TEST_NEEDS += NAME`, or with
# `TEST_WANTS += NAME` if they can do without it (except in CI, which must run them all).
# It has its C files known to editors and to clang-tidy with `COMPILED_TARGETS += TARGET`.

## PYTEST_ARGS="..."      Arguments for pytest: tests/test_shell.py -k quoting
## FILES="..."            What `make lint` checks, instead of everything
## AUTO_INSTALL=0         Never run apt; only say what is missing
## TOOLPREFIX=prefix-     The RISC-V toolchain, if it is not found by itself
## QEMU=program           The emulator, if it is not qemu-system-riscv64

LINT_NEEDS := $(LISTING_NEEDS) riscv-gcc cc clang-format clang-tidy flake8 shellcheck mypy \
    $(SIMULATOR_NEEDS)
TEST_NEEDS += $(LINT_NEEDS) qemu pytest gnuplot gdb pkg-config
BROWSER_NEEDS := chromium chromium-driver python3-selenium

# Files that are built only as part of another, or by a test. These rules just give their flags.
lint_objects = $(patsubst %.c,$(BUILD)/lint/$(1)/%.o,$(wildcard $(2)))
COMPILED_TARGETS += $(call lint_objects,guest,bench/examples/*.c bench/examples/guest/*.c) \
    $(call lint_objects,host,bench/host/allocators/*.c tests/porting/*/*/*.c)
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
test lint: export PYTHONPYCACHEPREFIX := $(abspath $(BUILD))/pycache
test lint: export PYTHONDONTWRITEBYTECODE :=

.PHONY: test test-image lint compile_commands.json
test: ## Run the tests, which boot the real kernel
	@$(NEED) $(TEST_NEEDS)
	@$(call want,$(TEST_WANTS))
	@$(call want,$(BROWSER_NEEDS))
	@$(NEED) python3-pytest-xdist || echo "Going on with one test at a time."
	@$(MAKE) test-image
	@"$$($(NEED) --pytest-python)" -m pytest $(or $(PYTEST_ARGS),$(IN_PARALLEL))

test-image:
	@$(MAKE) all ALSO_BUILD=$(TEST_IMAGE)

lint: ## Check the format of all code, and look for bugs in it
	@$(NEED) $(LINT_NEEDS)
	@$(MAKE) compile_commands.json
	@$(PYTHON) tools/lint.py $(FILES)

compile_commands.json: ## Write the compiler's flags for editors and clang-tidy
	@$(NEED) riscv-gcc python
	@commands=$$($(MAKE) --dry-run --always-make $(COMPILED_TARGETS)) && \
	    printf '%s\n' "$$commands" | $(PYTHON) tools/compile_commands.py $@
