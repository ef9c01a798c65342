# The README's commands on a fresh Debian. It needs root, the network and 4 GB, so CI leaves it out.

## RELEASE=stable         The Debian that `make test-debian` bootstraps: 12, 13, testing...
## TARGETS="qemu test"    What it runs there, if not qemu, test, test-rest and lint
## ROOTS=folder           Where it keeps the root and reuses it, instead of removing it
## MIRROR=url             Its Debian mirror, if not this machine's own

.PHONY: test-debian
test-debian: ## Bootstrap a Debian release; boot, test and lint there as a new user
	@$(NEED) $(LISTING_NEEDS) mmdebstrap debian-archive-keyring
	@$(PYTHON) tools/try_debian.py $(call option,release,$(RELEASE)) $(call option,roots,$(ROOTS)) \
	    $(call option,mirror,$(MIRROR)) $(call option,targets,$(TARGETS)) \
	    $(call option,pytest-args,$(PYTEST_ARGS)) $(call option,files,$(FILES))
