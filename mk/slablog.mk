# What keeps the claims and the picture of slabcheck and slabview current.

SLABLOG_SCRIPT = PYTHONPATH="$$PYTHONPATH:tests" $(PYTHON) -m

.PHONY: slabcheck-speed slabview-picture
slabcheck-speed: ## Time slabcheck on logs of up to a million lines
	@$(NEED) python
	@$(SLABLOG_SCRIPT) slablog.speed

slabview-picture: bootable ## Remake docs/slabview.png from a run of the kernel on four harts
	@$(NEED) chromium
	@$(SLABLOG_SCRIPT) slablog.picture docs/slabview.png
