# Compiles each workload once for each allocator: see kernel/bench/workload.h.

## KERNEL_EXTRA="a.c ..."  More allocators and workloads for slabbench, from anywhere
## LOCK=tas               The spinlock: tas, ticket, mcs, or a .h file of your own

# Not made absolute: the path of the checkout may hold a space, which make cannot take in a name.
$(foreach file,$(KERNEL_EXTRA), \
    $(if $(filter %.c,$(file)),,$(error KERNEL_EXTRA: $(file) is not a .c file (a space ends a path))) \
    $(if $(wildcard $(file)),,$(error KERNEL_EXTRA: $(file) does not exist)))
KERNEL_EXTRA_SOURCES := $(sort $(wildcard $(KERNEL_EXTRA)))
registering = $(if $(KERNEL_EXTRA_SOURCES),$(shell grep -l '^ *$(1) *[^ A-Z_]' $(KERNEL_EXTRA_SOURCES)))
EXTRA_ALLOCATORS := $(call registering,BENCH_ALLOCATOR)
EXTRA_WORKLOADS := $(call registering,BENCH_WORKLOAD)
$(foreach file,$(filter $(EXTRA_ALLOCATORS),$(EXTRA_WORKLOADS)), \
    $(error KERNEL_EXTRA: $(file) has an allocator and a workload; each needs a file of its own))
$(foreach file,$(filter-out $(EXTRA_ALLOCATORS) $(EXTRA_WORKLOADS),$(KERNEL_EXTRA_SOURCES)), \
    $(error KERNEL_EXTRA: $(file) has no BENCH_ALLOCATOR or BENCH_WORKLOAD; see bench/examples))

BENCH_WORKLOADS := $(sort $(wildcard kernel/bench/workloads/*.c))
export HARTSLAB_EXTRA_WORKLOADS := $(EXTRA_WORKLOADS)

# Ours are compiled as one file, which takes little more than half the time.
JOINED_WORKLOADS := $(BUILD)/workloads.c
$(JOINED_WORKLOADS): kernel/bench/workloads
	@mkdir -p $(@D)
	@printf '#include "%s"\n' $(BENCH_WORKLOADS) > $@

# A name for a file's objects that has no slash, whatever its path.
pair_stem = $(basename $(notdir $(1)))$(if $(filter $(1),$(KERNEL_EXTRA_SOURCES)),-$(firstword \
    $(shell echo '$(abspath $(1))' | cksum)))

# $(call pair,OBJECT,ALLOCATOR,WORKLOAD,VARIABLE): the variable holds the compiler and its flags.
# Other people's code is not held to our warnings.
define pair
$(1): $(3) $(2) mk/bench_pairs.mk mk/kernel.mk mk/hostbench.mk
	@echo "  CC      $(notdir $(3)) on $(2)"
	@mkdir -p $$(@D)
	@$$($(4)) $(if $(filter $(2) $(3),$(KERNEL_EXTRA_SOURCES)),-Wno-error) \
	    -DBENCH_ALLOCATOR_FILE='"$(2)"' -MMD -MP -c $(3) -o $$@
-include $(1:.o=.d)
endef

# $(call pairs,FOLDER,ALLOCATORS,VARIABLE): makes the rules, and gives the objects.
pairs = $(foreach allocator,$(2),$(foreach workload,$(JOINED_WORKLOADS) $(EXTRA_WORKLOADS), \
    $(foreach object,$(1)/$(call pair_stem,$(allocator))/$(call pair_stem,$(workload)).o, \
        $(object)$(eval $(call pair,$(object),$(allocator),$(workload),$(3))))))

# $(call check_names,FILES), in a recipe.
check_names = awk -f mk/bench_names.awk $(1) $(BENCH_WORKLOADS) $(EXTRA_WORKLOADS) >&2

# Each spinlock has a folder of its own, so that going from one to another compiles nothing twice.
LOCK := tas
LOCK_FILE := $(if $(filter %.h,$(LOCK)),$(LOCK),kernel/lib/locks/$(LOCK).h)
LOCK_NAME := $(basename $(notdir $(LOCK_FILE)))
ifneq ($(words $(LOCK)) $(words $(wildcard $(LOCK_FILE))),1 1)
$(error LOCK must be one of $(sort $(basename $(notdir $(wildcard kernel/lib/locks/*.h)))), or a .h file \
    of your own, not '$(LOCK)')
endif
ifeq ($(shell echo '$(LOCK_NAME)' | grep -xE '[A-Za-z0-9_-]{1,15}'),)
$(error LOCK: the name '$(LOCK_NAME)' must be 1 to 15 letters, digits, '_' or '-')
endif
KERNEL_OUT := $(BUILD)$(if $(filter-out tas,$(LOCK)),/locks/$(LOCK_NAME)-$(firstword \
    $(shell echo '$(LOCK_FILE)' | cksum)))

# Each KERNEL_EXTRA list has its own kernel, so that runs with different lists cannot disturb each other.
LINKED_OUT := $(KERNEL_OUT)$(if $(KERNEL_EXTRA_SOURCES),/extra/$(firstword \
    $(shell echo '$(abspath $(KERNEL_EXTRA_SOURCES))' | cksum)))
KERNEL := $(LINKED_OUT)/kernel.elf
export HARTSLAB_KERNEL := $(KERNEL)
