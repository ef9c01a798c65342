# The benchmarks. docs/benchmarks.md explains them.

## SUITES="scaling ..."   What `make bench` runs, if not all (hartslab bench --help lists them)
## COMPARE=folder         Earlier results to compare a benchmark with
## BENCH_ARGS="--quick"   More options for hartslab bench

LINUX_NEEDS := cc gcc-riscv64-linux-gnu flex bison bc xz-utils
HOST_WANTS := libjemalloc.so libmimalloc.so libtcmalloc_minimal.so git perl nodejs
REST_NEEDS += time
TEST_WANTS += $(HOST_WANTS)

# $(call run_bench,SUITES). The CSV files name the make command, since that is what the user typed.
run_bench = $(HARTSLAB) bench $(call option,only,$(1)) $(call option,cpus,$(CPUS)) \
    $(call option,compare,$(COMPARE)) $(call option,trace,$(value TRACE)) $(BENCH_ARGS)
bench bench-%: export HARTSLAB_KERNEL_EXTRA = $(KERNEL_EXTRA)
bench bench-%: export HARTBENCH_COMMAND = $(strip make $@ \
    $(foreach name,CPUS KERNEL_EXTRA LOCK TRACE SUITES BENCH_ARGS, \
        $(if $(filter-out tas,$(value $(name))),$(name)='$(value $(name))')))

.PHONY: bench bench-linux bench-host traces plots report
bench: bootable ## Race the allocators in QEMU; write results/ and plots/
	@$(NEED) gnuplot
	@$(call run_bench,$(SUITES))

bench-linux: bootable ## Race Linux 6.12 and 7 in the same QEMU (builds them once)
	@$(NEED) gnuplot $(LINUX_NEEDS)
	@$(call run_bench,linux)

bench-host: ## Race our malloc against glibc, jemalloc, mimalloc and tcmalloc
	@$(NEED) cc python gnuplot time
	@$(NEED) $(HOST_WANTS) || echo "Going on without that."
	@$(LOCKED) $(MAKE) $(JOBS) $(HOSTBENCH) $(HOST_MALLOC)
	@HOST_CC='$(HOST_CC)' $(call run_bench,$(or $(SUITES),host programs))

traces: ## Record bench/traces anew, from a Linux with tracing (builds it once)
	@$(NEED) python qemu $(LINUX_NEEDS) libc6-dev-riscv64-cross
	@$(PYTHON) tools/record_traces.py

plots: ## Redraw plots/ from results/
	@$(NEED) python gnuplot
	@$(HARTSLAB) plot results

report: ## Print the results as Markdown
	@$(NEED) python
	@$(HARTSLAB) bench --report $(BENCH_ARGS)
