# The source package, and installing from it or from a clone.

## PREFIX=/usr/local      Where `make install` puts things
## DESTDIR=folder         Put before PREFIX, for packagers

PREFIX ?= /usr/local
PACKAGE := hartslab-$(VERSION)
INSTALL_PLACE = $(call option,prefix,$(PREFIX)) $(call option,destdir,$(DESTDIR))

# What the installed commands start, and what finds the library. A packager declares these instead.
INSTALLED_NEEDS := qemu gnuplot pkg-config

.PHONY: install uninstall dist
install: ## Install hartslab, slabcheck, slabview, the host libraries and the bundle
	@$(NEED) cc
	@$(if $(DESTDIR),,$(NEED) $(INSTALLED_NEEDS) || echo "Going on; get that before you use hartslab.")
	@$(MAKE) all ALSO_BUILD='$(HOST_SHIPPED) $(BUNDLE_FILES)'
	@if $(NEED) $(SIMULATOR_NEEDS); then $(MAKE) simulator; \
	    else echo "Going on without the simulator."; fi
	@$(PYTHON) -B tools/install.py install $(INSTALL_PLACE) $(HOST_SHIPPED)

uninstall: ## Remove what `make install` put under the same PREFIX
	@$(PYTHON) -B tools/install.py uninstall $(INSTALL_PLACE)

dist: ## Pack the sources as hartslab-VERSION.tar.gz
	@$(NEED) $(LISTING_NEEDS)
	@$(PYTHON) tools/dist.py $(PACKAGE)
