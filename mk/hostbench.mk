# hostbench: the kernel's workloads on the host's own cores.

HOSTBENCH := $(LINKED_OUT)/hostbench
export HARTSLAB_HOSTBENCH := $(HOSTBENCH)
COMPILED_TARGETS += $(HOSTBENCH)

# The flags keep the compiler from removing a malloc, and spare each call to one the PLT's jump.
HOSTBENCH_COMPILE = $(HOST_CC) $(HOST_CFLAGS) -fno-builtin-malloc -fno-builtin-free -fno-plt
HOSTBENCH_ALLOCATORS := $(sort $(wildcard bench/host/allocators/*.c))
JOB_SOURCES := $(addprefix kernel/bench/,job.c line_time.c registry.c script.c warm_up.c)
HOSTBENCH_SOURCES := bench/host/hostbench.c $(JOB_SOURCES) kernel/bench/packing.c kernel/bench/private_caches.c

$(HOSTBENCH): $(call pairs,$(BUILD)/host/pairs,$(HOSTBENCH_ALLOCATORS),HOSTBENCH_COMPILE) \
    $(HOSTBENCH_SOURCES) $(HOST_LIBRARY) kernel/bench/workloads $(wildcard ports/linux/*.h)
	@echo "  HOSTCC  $@"
	@$(call check_names,$(HOSTBENCH_ALLOCATORS))
	@mkdir -p $(@D)
	@$(HOSTBENCH_COMPILE) -pie $(filter %.c %.o %.a,$^) -ldl -o $@

# A test's program, which stops each workload at every point.
STOPS := $(BUILD)/host/stops
COMPILED_TARGETS += $(STOPS)

$(STOPS): $(call pairs,$(BUILD)/host/pairs,tests/bench/stops/ledger.c,HOSTBENCH_COMPILE) \
    tests/bench/stops/main.c $(JOB_SOURCES)
	@$(HOSTBENCH_COMPILE) $^ -o $@
