EXTENSION = xpred
MODULE_big = xpred

# The current version's script, and the updates that lead to it.
SCRIPT := build/xpred--$(shell sed -n "s/^default_version = '\(.*\)'/\1/p" xpred.control).sql
DATA_built = $(SCRIPT) $(patsubst sql/updates/%,build/%,$(wildcard sql/updates/*.sql))

include make/core.mk

# "make ASSERTS=yes" compiles XP_ASSERT and the example operation in, as the tests do.
LIB = build/$(if $(ASSERTS),checked,lib)

PG_SOURCES := $(filter src/pg/%,$(SOURCES))
OBJS = $(call core_objects,$(LIB)) $(PG_SOURCES:%.c=$(LIB)/%.o) $(if $(ASSERTS),$(LIB)/test/example/metal.o)
SHLIB_LINK = $(CORE_LIBS) -Wl,-Bsymbolic-functions
EXTRA_CLEAN = build

# LLVM bitcode would be compiled without our floating-point flags.
override with_llvm = no

# The goals that install PostgreSQL must work before there is one.
PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifneq ($(PGXS),)
include $(PGXS)
# A server that was built elsewhere, such as conda-forge's, names a compiler, a warning and a header that we may lack.
CC := $(if $(shell command -v $(firstword $(CC))),$(CC),cc)
override CFLAGS := $(filter-out -Wmissing-variable-declarations,$(CFLAGS))
override CPPFLAGS += -idirafter make/include
else
all install:
	@echo 'PostgreSQL development files were not found: run "make deps", or set PG_CONFIG.' >&2; exit 1
endif

# GCC would clear a struct of a hundred bytes by "rep stos", which is slow to start.
STRING_FLAG := $(shell $(CC) -mstringop-strategy=libcall -E -xc /dev/null >/dev/null 2>&1 && echo -mstringop-strategy=libcall)

# Vectorized copies of small structs stall on the row that was just stored.
# PostgreSQL's callbacks have parameters that go unused, and its headers are not ours to warn about.
LIB_FLAGS = $(CFLAGS) $(CFLAGS_SL) $(STRING_FLAG) $(patsubst -I/%,-isystem /%,$(CPPFLAGS)) -Wno-declaration-after-statement -Wno-vla \
    $(if $(ASSERTS),-DXP_ASSERTS)
$(LIB)/src/pg/%.o: LAYER_FLAGS = -fno-tree-slp-vectorize -Wno-unused-parameter -Wno-missing-field-initializers \
    $(if $(ASSERTS),-DXP_WITH_EXAMPLE)
$(LIB)/%.o: LAYER_FLAGS = -O3 -fvisibility=hidden
$(eval $(call core_rules,$(LIB),$$(CC) $$(LIB_FLAGS) $$(LAYER_FLAGS)))
$(OBJS): build/stamps/lib
$(shlib): build/stamps/objects

build/stamps/objects: FORCE
	$(call remember,$(LIB))

build/stamps/lib: FORCE
	$(call remember,$(PGXS) $(CC) $(CFLAGS))

frame_script = mkdir -p $(@D) && cat $(filter-out $<,$^) | sed -e '/^@script@$$/ { r /dev/stdin' -e 'd; }' $< >$@

$(SCRIPT): sql/frame.sql $(sort $(wildcard sql/install/*.sql))
	$(frame_script)

build/xpred--%.sql: sql/frame.sql sql/updates/xpred--%.sql
	$(frame_script)

-include make/develop.mk
