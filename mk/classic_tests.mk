# The host programs that hold the page managers and the bitmap slab against their models.

MODEL_OUT := $(BUILD)/models
MODEL_PROGRAMS := $(addprefix $(MODEL_OUT)/,page_model bitmap_model)
MODEL_CFLAGS := -std=gnu11 -O1 -g -Wall -Wextra -Werror -I. -fsanitize=address,undefined \
    -fno-sanitize-recover=all
COMPILED_TARGETS += $(MODEL_PROGRAMS)

$(MODEL_OUT)/page_model: $(patsubst %,$(MODEL_OUT)/kernel/page/%.o,pmm zone buddy fit firstfit bestfit)
$(MODEL_OUT)/bitmap_model: $(MODEL_OUT)/kernel/bitmap/bitmap_slab.o

$(MODEL_PROGRAMS): $(MODEL_OUT)/%: $(MODEL_OUT)/tests/classic/%.o $(MODEL_OUT)/tests/slab/check.o
	@$(HOST_CC) $(MODEL_CFLAGS) $^ -o $@

$(MODEL_OUT)/%.o: %.c mk/classic_tests.mk
	@mkdir -p $(@D)
	@$(HOST_CC) $(MODEL_CFLAGS) -MMD -MP -c $< -o $@

-include $(wildcard $(MODEL_OUT)/*/*/*.d)
