# How to compile all that knows nothing of PostgreSQL. The library, the tests and the fuzzers each build it their way.

# Contraction would break the error bounds. The vector width is chosen at run time, so there is no -march.
CORE_FLAGS = -std=gnu11 -D_GNU_SOURCE -ffp-contract=off -fno-math-errno -pthread -Isrc -I. -Wall -Wextra -Wno-psabi $(WERROR)
CORE_LIBS = -lgmp -lm -ldl -pthread
SOURCES := $(wildcard src/*/*.c src/*/*/*.c)
CORE_SOURCES := $(filter-out src/pg/%,$(SOURCES)) $(wildcard cuda/*.c)

KERNELS = src/engine/probe src/engine/descent src/engine/piercings src/engine/near src/engine/packet \
    src/algo/mass/columns src/algo/sheet/windows src/algo/estimate/neighbourhood src/algo/estimate/solver \
    src/algo/estimate/lags
WIDTHS := $(if $(filter x86_64,$(shell uname -m)),avx2 avx512)

core_objects = $(CORE_SOURCES:%.c=$1/%.o) $(foreach kernel,$(KERNELS),$(WIDTHS:%=$1/$(kernel).%.o))

# Rewrites the target only when the given text has changed, so that what depends on it is built again.
remember = @mkdir -p $(@D); echo '$1' | cmp -s - $@ || echo '$1' >$@

# $(call core_rules,directory,compiler and flags)
define core_rules
$1/%.o: %.c
	@mkdir -p $$(@D)
	$2 $$(CORE_FLAGS) $$(IMAGE_FLAGS) -MMD -c $$< -o $$@
$1/%.avx2.o: %.c
	@mkdir -p $$(@D)
	$2 $$(CORE_FLAGS) -DXP_SIMD_AVX2 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt -MMD -c $$< -o $$@
$1/%.avx512.o: %.c
	@mkdir -p $$(@D)
	$2 $$(CORE_FLAGS) -DXP_SIMD_AVX512 -mavx512f -mbmi -mbmi2 -mpopcnt -MMD -c $$< -o $$@
$1/cuda/image.o: $$(FATBIN) build/stamps/nvcc
$1/cuda/image.o: private IMAGE_FLAGS = $$(if $$(FATBIN),-DXP_FATBIN='"$$(FATBIN)"' -DXP_CUDA_MAJOR=$$(CUDA_MAJOR))
-include $$(wildcard $1/*/*.d $1/*/*/*.d $1/*/*/*/*.d)
endef

# A header that has moved since the last build is no reason to stop.
%.h: ;

# The kernels. "make NVCC=" builds without them.
NVCC ?= $(firstword $(shell command -v nvcc) $(wildcard /usr/local/cuda/bin/nvcc))
NVCC := $(NVCC)
FATBIN = $(if $(NVCC),build/kernels.fatbin)
CUDA_MAJOR = $(shell $(NVCC) --version | sed -n 's/.*release \([0-9]*\).*/\1/p')
CUDA_TARGETS = $(filter $(shell $(NVCC) --list-gpu-code),sm_75 sm_80 sm_90 sm_100 sm_120)
NVCC_FLAGS = -std=c++17 --fmad=false -Isrc

.DEFAULT_GOAL = all
.PHONY: FORCE

# Every target's machine code comes from one PTX, the one that the tests run, and none may spill.
-include build/kernels.d
build/kernels.fatbin: cuda/kernels.cu build/stamps/nvcc
	$(NVCC) $(NVCC_FLAGS) --fatbin --threads 0 -MMD -MP -MF build/kernels.d -Xfatbin -compress=false -Xptxas -v,-warn-spills,-warn-lmem-usage,-Werror \
	    $(foreach code,compute_75 $(CUDA_TARGETS),-gencode arch=compute_75,code=$(code)) cuda/kernels.cu -o $@ \
	    2>build/kernels.log || { cat build/kernels.log; exit 1; }

build/stamps/nvcc: FORCE
	$(if $(NVCC),,@echo 'nvcc was not found: xpred is built without its CUDA engine.')
	$(call remember,$(NVCC))
