# The allocator as a few files for another kernel, and the example that is built from them.

## WATCH=0                A bundle without the log, the dump, the statistics and the debug checks

WATCH := 1
$(if $(filter 0 1,$(WATCH)),,$(error WATCH must be 0 or 1, not '$(WATCH)'))

BUNDLE := $(BUILD)/bundle$(if $(filter 0,$(WATCH)),-small)
BUNDLE_FILES := $(addprefix $(BUNDLE)/,slab.h slab.c kmalloc.h kmalloc.c \
    $(notdir $(wildcard ports/common/*)))
WRITE_BUNDLE = $(PYTHON) -B -m hartslab.port.bundle --watch $(WATCH) $(BUNDLE)

# The folders are listed too, since they change when a file is removed or renamed.
$(BUNDLE)/slab.h: kernel/slab.c $(wildcard kernel/*.h) $(shell find kernel/slab ports/common) \
    $(addprefix tools/hartslab/,__init__.py includes.py port/bundle.py)
	@echo "  BUNDLE  $(BUNDLE)"
	@$(WRITE_BUNDLE)

$(filter-out %/slab.h,$(BUNDLE_FILES)): $(BUNDLE)/slab.h
	@test -f $@ || $(WRITE_BUNDLE)

EXAMPLE_HARTS = $(or $(CPUS),2)
EXAMPLE = $(BUILD)/example/$(notdir $(BUNDLE))-$(EXAMPLE_HARTS)-harts
EXAMPLES = $(EXAMPLE)-rv64.elf $(EXAMPLE)-rv32.elf

# $(call example_flags,BITS)
example_flags = -std=gnu11 -O2 -Wall -Wextra -Werror -march=$(subst rv64,rv$(1),$(KERNEL_ARCH)) \
    -mabi=$(if $(filter 32,$(1)),ilp32,lp64) -mcmodel=medany -ffreestanding -fno-strict-aliasing \
    -fno-pie -fno-stack-protector -DHARTS=$(EXAMPLE_HARTS) -Iports/bare-metal

$(EXAMPLE)-rv%.elf: $(wildcard ports/bare-metal/*) $(BUNDLE_FILES) mk/bundle.mk
	@mkdir -p $(@D)
	@$(TOOLPREFIX)gcc $(call example_flags,$*) -nostdlib -static -Wl,--build-id=none \
	    -I$(BUNDLE) -T ports/bare-metal/link.ld $(filter %.c,$^) -o $@

# Editors and clang-tidy get the ports' files with the allocator's own headers, which are there
# before anything is built.
$(BUILD)/example/%.o: EXAMPLE_HARTS = 8
$(BUILD)/example/%.o: ports/%.c
	$(TOOLPREFIX)gcc $(if $(filter xv6/%,$*),-Iports/xv6) $(call example_flags,64) -I. \
	    -Iports/common -iquote kernel -c $< -o $@
COMPILED_TARGETS += $(patsubst ports/%.c,$(BUILD)/example/%.o, \
    $(wildcard ports/bare-metal/*.c ports/common/*.c) $(addprefix ports/xv6/slab_,cost.c commands.c))

.PHONY: bundle bundle-size example
bundle: ## Write the allocator as slab.[ch] and kmalloc.[ch] in build/bundle, for your own kernel
	@$(NEED) python
	@$(LOCKED) $(MAKE) -s $(BUNDLE_FILES)
	@echo "The bundle is in $(BUNDLE). docs/porting.md says what its slab_port.h must hold."

# $(call code_size,WHAT,FILES AND FLAGS). Linking shortens the calls, and the port is left out.
code_size = $(TOOLPREFIX)gcc $(call example_flags,64) -Os -nostdlib -static -I$(BUNDLE) $(2) \
    -Wl,--unresolved-symbols=ignore-all,--entry=0 -o $(BUNDLE).elf && \
    $(TOOLPREFIX)size -A $(BUNDLE).elf | awk '$$1 == ".text" { printf "%6d  $(1)\n", $$2 }'
FIVE_CALLS := -ffunction-sections -fdata-sections -Wl,--gc-sections \
    $(addprefix -u kmem_,init cache_create cache_alloc cache_free cache_destroy)

bundle-size: EXAMPLE_HARTS = 8
bundle-size: ## Print the bytes of rv64 code in the bundle, under -Os
	@$(NEED) riscv-gcc python
	@$(LOCKED) $(MAKE) -s $(BUNDLE_FILES) >/dev/null
	@$(call code_size,slab.c,$(BUNDLE)/slab.c)
	@$(call code_size,slab.c after --gc-sections,$(BUNDLE)/slab.c $(FIVE_CALLS))
	@$(call code_size,slab.c with kmalloc.c and slab_defaults.c,$(addprefix $(BUNDLE)/,slab.c \
	    kmalloc.c slab_defaults.c))

example: ## Run the bundle and its self-test on bare metal, on CPUS (2) harts of 64 and 32 bits
	$(if $(filter $(EXAMPLE_HARTS),$(shell seq 32)),,$(error CPUS must be from 1 to 32, not '$(CPUS)'))
	@$(NEED) riscv-gcc qemu python
	@$(LOCKED) $(MAKE) -s $(JOBS) $(EXAMPLES) >/dev/null
	@$(call run_example,$(QEMU),$(firstword $(EXAMPLES)))
	@$(call run_example,$(subst riscv64,riscv32,$(QEMU)),$(lastword $(EXAMPLES)))

run_example = $(1) -machine virt -smp $(EXAMPLE_HARTS) -bios none -display none -serial stdio \
    -monitor none $(QEMUEXTRA) -kernel $(2)
