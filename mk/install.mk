# The source package, and installing from it or from a clone.

## PREFIX=/usr/local      Where `make install` puts things
## DESTDIR=folder         Put before PREFIX, for packagers

PREFIX ?= /usr/local
PACKAGE := hartslab-$(VERSION)
INSTALL_PLACE = $(call option,prefix,$(PREFIX)) $(call option,destdir,$(DESTDIR))

.PHONY: install uninstall dist
install: ## Install hartslab, slabcheck, slabview, the host libraries and the bundle
	@$(NEED) cc
	@$(MAKE) all ALSO_BUILD='$(HOST_SHIPPED) $(BUNDLE_FILES)'
	@if $(NEED) $(SIMULATOR_NEEDS); then $(MAKE) simulator; \
	    else echo "Going on without the simulator."; fi
	@$(PYTHON) -B tools/install.py install $(INSTALL_PLACE) $(HOST_SHIPPED)

uninstall: ## Remove what `make install` put under the same PREFIX
	@$(PYTHON) -B tools/install.py uninstall $(INSTALL_PLACE)

dist: ## Pack the sources as hartslab-VERSION.tar.gz
	@$(NEED) $(LISTING_NEEDS)
	@$(PYTHON) tools/dist.py $(PACKAGE)
