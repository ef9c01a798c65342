# The simulated machine. docs/simulator.md explains it.

## ARGS='-w mixed ...'    slabbench's options, and the simulator's, for `make simulate`

SIMULATOR_NEEDS := libunicorn-dev libdw-dev

SIMULATOR := $(BUILD)/simulator
SIMULATED_GUEST := $(LINKED_OUT)/guest.elf
COMPILED_TARGETS += $(SIMULATOR) $(SIMULATED_GUEST)

# What tools/simulator/guest/stand_ins.c takes the place of.
STOOD_IN_FOR := kernel/arch/irq.c kernel/arch/pause.c kernel/arch/timer.c kernel/proc/sleep.c kernel/proc/wait.c

# The host's side. It finds tools/simulator/user/hartslab.h before the guest's.
SIMULATOR_SOURCES := $(wildcard tools/simulator/*.c) user/lib/number.c \
    $(filter-out %/main.c %/system_calls.c,$(wildcard user/slabbench/*.c))
SIMULATOR_OBJECTS := $(SIMULATOR_SOURCES:%.c=$(BUILD)/host/simulator/%.o)

$(SIMULATOR_OBJECTS): $(BUILD)/host/simulator/%.o: %.c mk/simulate.mk
	@echo "  HOSTCC  $<"
	@mkdir -p $(@D)
	@$(HOST_CC) -std=gnu11 -O2 -g -Wall -Wextra -Werror -Wno-format-truncation -fcf-protection=none \
	    -Itools/simulator -I. -MMD -MP -c $< -o $@

$(SIMULATOR): $(SIMULATOR_OBJECTS)
	@echo "  HOSTLD  $@"
	@$(HOST_CC) $^ -lunicorn -ldw -lelf -ldl -o $@

# The guest: the kernel's own objects. They are in an archive, so the linker takes only those that a
# run needs, and none for which tools/simulator/guest stands in.
GUEST_OBJECTS := $(patsubst %,$(KERNEL_OUT)/%.o,$(wildcard tools/simulator/guest/*.[cS]))
GUEST_SPARED := $(addprefix $(KERNEL_OUT)/kernel/,main.% arch/% check/% dev/% fs/% proc/% sys/%)

$(GUEST_OBJECTS): $(KERNEL_OUT)/%.o: % mk/kernel.mk
	@echo "  CC      $<"
	@mkdir -p $(@D)
	@$(KERNEL_COMPILE) -MMD -MP -c $< -o $@

$(KERNEL_OUT)/kernel.a: $(filter-out $(GUEST_SPARED),$(KERNEL_OBJECTS)) \
		$(addprefix $(KERNEL_OUT)/kernel/arch/,machine.c.o stack.c.o)
	@rm -f $@
	@$(TOOLPREFIX)ar qcs $@ $^

$(SIMULATED_GUEST): KERNEL_LDFLAGS := $(addprefix --wrap=setup_,start start_hart stop_hart)
$(SIMULATED_GUEST): $(GUEST_OBJECTS) $(KERNEL_PAIRS) $(KERNEL_OUT)/kernel.a kernel/arch/kernel.ld \
		mk/simulate.mk kernel/bench/allocators kernel/bench/workloads
	$(link_kernel)

-include $(SIMULATOR_OBJECTS:.o=.d) $(GUEST_OBJECTS:.o=.d)

.PHONY: simulate simulator simulator-files wide-guest simulated-guest
simulator-files: $(SIMULATOR) $(SIMULATED_GUEST)
	@:
simulated-guest: $(SIMULATED_GUEST)
	@:

simulator:
	@$(NEED) riscv-gcc cc python $(SIMULATOR_NEEDS)
	@$(LOCKED) $(MAKE) $(JOBS) simulator-files $(PROGRESS)
	@$(if $(wildcard .git),git diff --name-only HEAD -- $(STOOD_IN_FOR) | sed \
	    's/.*/hartslab: your change to & is not simulated: the simulator stands in for that file/' >&2)

# More harts than the kernel has need all of it compiled again, so `hartslab simulate` asks for this
# only when it must.
wide-guest:
	@$(LOCKED) $(MAKE) $(JOBS) simulated-guest BUILD=$(BUILD)/wide \
	    KERNEL_EXTRA_CFLAGS='-DKERNEL_MAX_HARTS=64 -DSLAB_HART_CACHE_BYTES=4096' $(PROGRESS)

unexport ARGS
simulate: export HARTSLAB_ARGS = $(value ARGS)
simulate: simulator ## Run slabbench with ARGS on a simulated machine of up to 64 harts
	@$(HARTSLAB) simulate $(call option,mem,$(MEM)) $(call option,nodes,$(NODES)) \
	    $(call option,trace,$(value TRACE)) \
	    $(call option,bootargs,$(strip $(if $(PMM),pmm=$(PMM)) $(BOOTARGS)))

# hostbench, with the two allocators that the validation compares.
LOCKED_HOSTBENCH := $(BUILD)/hostbench-locked
COMPILED_TARGETS += $(patsubst %.c,$(BUILD)/lint/guest/%.o,$(wildcard tests/simulator/*.c))

.PHONY: bench-simulated bench-validation
bench-simulated: simulator ## Race the allocators on 1 to 32 simulated harts
	@$(NEED) gnuplot
	@$(call run_bench,simulated)

bench-validation: simulator bootable ## Compare the simulated machine with 1 and 2 real cores
	@$(LOCKED) $(MAKE) $(JOBS) $(LOCKED_HOSTBENCH) HOSTBENCH=$(LOCKED_HOSTBENCH) \
	    HOSTBENCH_ALLOCATORS='bench/host/allocators/cache.c kernel/bench/allocators/locked.c'
	@$(HARTSLAB) bench --only validation --repeats 5 --no-plots \
	    $(call option,compare,$(COMPARE)) $(BENCH_ARGS)
