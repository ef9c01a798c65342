# What keeps the claims and the picture of slabcheck and slabview current.

SLABLOG_SCRIPT = PYTHONPATH="$$PYTHONPATH:tests" $(PYTHON) -m

.PHONY: slabcheck-speed slabview-speed slabview-firefox slabview-picture
slabcheck-speed: ## Time slabcheck on logs of up to a million lines
	@$(NEED) python
	@$(SLABLOG_SCRIPT) slablog.speed

slabview-speed: ## Time slabview's page on logs of 100,000 lines
	@$(NEED) pytest $(BROWSER_NEEDS)
	@PYTHONPATH="$$PYTHONPATH:tests" "$$($(NEED) --pytest-python)" -m slablog.page_speed

slabview-firefox: ## Run the tests of slabview's page in Firefox
	@$(NEED) pytest python3-selenium firefox-esr
	@command -v geckodriver >/dev/null || { echo "hartslab: geckodriver is not on PATH, and Debian" \
	    "has none. conda-forge has it: micromamba install -c conda-forge geckodriver" >&2; exit 1; }
	@SLABVIEW_BROWSER=firefox "$$($(NEED) --pytest-python)" -m pytest tests/slablog/test_slabview.py

slabview-picture: bootable ## Remake docs/slabview.png from a run of the kernel on four harts
	@$(NEED) chromium
	@$(SLABLOG_SCRIPT) slablog.picture docs/slabview.png
