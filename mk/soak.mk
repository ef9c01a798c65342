# The long stress run. It takes the variables of `make run`.

## DURATION=60            Seconds that `make soak` runs for
## SEED=1                 Its seed

DURATION ?= 60
SEED ?= 1

# A hang shows as this time-out. slabstress itself refuses a DURATION that is no number.
SOAK_TIMEOUT = $(shell expr '$(DURATION)' + 120 2>/dev/null || echo 120)

.PHONY: soak
soak: bootable ## Run slabstress beside file, pipe and fork work; fails on a panic, hang or lost page
	@$(HARTSLAB) run $(BOOT_OPTIONS) $(EXPECTATION) \
	    $(call option,timeout,$(or $(TIMEOUT),$(SOAK_TIMEOUT))) -- \
	    'slabstress -w -d 10 -t $(DURATION) -s $(SEED)'
