# The allocator's own files, built on the host in several ways.
# docs/contributing.md says what each program shows.

## SEEDS=300              Rounds of each random sequence in `make test-long`

SLAB_TESTS := $(BUILD)/slab-tests
COVERAGE := $(SLAB_TESTS)/coverage
SEEDS ?= 300

REST_NEEDS += gcovr

TEST_PORT := $(addprefix tests/slab/port/,harts.c pages.c output.c)
THREAD_PORT := $(TEST_PORT) tests/slab/port/threads.c
SEQUENCES := $(addprefix tests/slab/sequences/,main.c model.c steps.c)

SLAB_TEST_WARNINGS := -Wall -Wextra -Werror

# Fixed addresses make a run repeatable, and -rdynamic lets the debug reports name functions.
SLAB_TEST_CFLAGS := -std=gnu11 -g $(SLAB_TEST_WARNINGS) -pthread -fno-strict-aliasing -fno-pie \
	-I. -iquote kernel
SLAB_TEST_LDFLAGS := -pthread -no-pie -rdynamic -ldl
ASAN := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
TSAN := -O1 -fsanitize=thread

# $(call slab_test_variant,NAME,FLAGS,MORE FLAGS FOR THE ALLOCATOR): one way to compile.
define slab_test_variant
$(SLAB_TESTS)/$(1)/%.o: %.c mk/slab_tests.mk
	@mkdir -p $$(@D)
	@gcc $(SLAB_TEST_CFLAGS) $(2) $$(if $$(filter kernel/%,$$<),$(3)) $$(RENAMES) -MMD -MP -c $$< -o $$@
endef

# $(call slab_test_program,VARIANT,NAME,SOURCES,LINKER FLAGS)
define slab_test_program
$(SLAB_TESTS)/$(1)/$(2): $(patsubst %.c,$(SLAB_TESTS)/$(1)/%.o,$(SLAB_SOURCES) tests/slab/check.c $(3))
	@echo "  HOSTCC  $$@"
	@gcc $$^ $(4) $(SLAB_TEST_LDFLAGS) -o $$@
SLAB_TEST_PROGRAMS += $(SLAB_TESTS)/$(1)/$(2)
endef

ON_TEST_PORT := $(SEQUENCES) tests/slab/sequences/rig_test.c $(THREAD_PORT)
ON_HOST_PORT := $(SEQUENCES) tests/slab/sequences/rig_host.c $(HOST_PORT_SOURCES)
ON_XV6_PORT := $(SEQUENCES) tests/slab/sequences/rig_xv6.c ports/xv6/slab_port.c \
	ports/xv6/slab_console.c ports/common/slab_defaults.c
DIRECTED := $(wildcard tests/slab/directed/*.c) $(THREAD_PORT)
EXPLORER := $(wildcard tests/slab/explore/*.c) $(TEST_PORT)

$(eval $(call slab_test_variant,asan,-Itests/slab/port $(ASAN)))
$(eval $(call slab_test_program,asan,sequences,$(ON_TEST_PORT),$(ASAN)))
$(eval $(call slab_test_program,asan,directed,$(DIRECTED),$(ASAN)))

$(eval $(call slab_test_variant,tsan,-Itests/slab/port $(TSAN)))
$(eval $(call slab_test_program,tsan,sequences,$(ON_TEST_PORT),$(TSAN)))

$(eval $(call slab_test_variant,host-asan,-Iports/linux $(ASAN)))
$(eval $(call slab_test_program,host-asan,sequences,$(ON_HOST_PORT),$(ASAN) $(HOST_WRAPS)))

$(eval $(call slab_test_variant,host-tsan,-Iports/linux $(TSAN)))
$(eval $(call slab_test_program,host-tsan,sequences,$(ON_HOST_PORT),$(TSAN) $(HOST_WRAPS)))

$(eval $(call slab_test_variant,xv6,-Iports/xv6 -Iports/common $(TSAN)))
$(eval $(call slab_test_program,xv6,sequences,$(ON_XV6_PORT),$(TSAN)))
$(SLAB_TESTS)/xv6/ports/xv6/slab_port.o: RENAMES := -Dkfree=xv6_kfree

# Compiled for ThreadSanitizer but not linked with it: the explorer takes its calls.
$(eval $(call slab_test_variant,explore,-Itests/slab/port -O2,-fsanitize=thread))
$(eval $(call slab_test_program,explore,explore,$(EXPLORER)))

# The same with many harts, as on Linux: each makes its share and its node when it first needs them.
$(eval $(call slab_test_variant,many,-Itests/slab/port -O2 -DSLAB_MAX_HARTS=64,-fsanitize=thread))
$(eval $(call slab_test_program,many,explore,$(EXPLORER)))

$(eval $(call slab_test_variant,coverage,-Itests/slab/port -O0,--coverage -fprofile-update=atomic))
$(eval $(call slab_test_program,coverage,sequences,$(ON_TEST_PORT),--coverage))
$(eval $(call slab_test_program,coverage,directed,$(DIRECTED),--coverage))

-include $(shell find $(SLAB_TESTS) -name '*.d' 2>/dev/null)

# After the kernel's, so that editors see the allocator with the kernel's port.
COMPILED_TARGETS += $(SLAB_TEST_PROGRAMS)

.PHONY: mutants coverage test-long
mutants: ## Plant bugs in a copy of the allocator, and see that the tests catch each
	@$(NEED) cc python
	@$(PYTHON) tests/slab/mutants.py

coverage: ## Measure how much of the allocator the host tests run
	@$(NEED) cc gcovr
	@$(MAKE) -s $(JOBS) $(COVERAGE)/sequences $(COVERAGE)/directed
	@find $(COVERAGE) -name '*.gcda' -delete
	@$(COVERAGE)/directed
	@$(COVERAGE)/sequences 1 0 12 >/dev/null
	@TWO_NODES=1 $(COVERAGE)/sequences 6 0 4 >/dev/null
	@gcovr --filter kernel/ --print-summary --fail-under-line 95 --fail-under-branch 90 \
	    $(COVERAGE)/kernel

test-long: ## Run the allocator's host tests with more seeds and deeper interleavings
	@$(NEED) cc pytest
	@SLAB_LONG_SEEDS=$(SEEDS) "$$($(NEED) --pytest-python)" -m pytest tests/slab/test_slab_host.py
