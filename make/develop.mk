# The goals beyond building and installing. Those that run a script install what they need.

.PHONY: deps demo psql dashboard test bench lint fuzz cuda-sim gpu-check unit-tests deb dist

deps:
	@scripts/deps command

demo psql:
	@scripts/demo $@

dashboard:
	@scripts/dashboard

test:
	@test/run $(SUITES)

bench:
	@bench/run $(CASES)

lint:
	@scripts/lint

gpu-check:
	@scripts/gpu-check

deb dist:
	@scripts/package $@

TEST_FLAGS = -g1 -DXP_ASSERTS -Itest/unit -Wno-unused-parameter
SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all
WRAP = -Wl,--wrap=malloc,--wrap=mmap,--wrap=pthread_create

# $(call test_build,directory,compiler and flags,folder of programs)
define test_build
$(call core_rules,$1,$2 $$(TEST_FLAGS))
$1/%.test: $1/$3/%.o $1/test/unit/harness.o $(call core_objects,$1)
	$2 $$(if $$(filter faults,$$*),$$(WRAP)) $$^ $$(CORE_LIBS) -o $$@
.PRECIOUS: $1/%.o $1/%.avx2.o $1/%.avx512.o
endef

$(eval $(call test_build,build/address,cc -Og $$(SANITIZE),test/unit))
$(eval $(call test_build,build/thread,cc -O1 -fsanitize=thread,test/unit))
$(eval $(call test_build,build/fuzz,clang -O0 -fsanitize=fuzzer $$(SANITIZE),test/fuzz))

$(LIB)/cuda.test: $(LIB)/test/unit/cuda.o $(LIB)/test/unit/harness.o $(call core_objects,$(LIB))
	$(CC) $^ $(CORE_LIBS) -o $@

unit-tests: $(patsubst %,build/address/%.test,exact grid mesh prepared faults) $(patsubst %,build/thread/%.test,faults cache pool)

FUZZ_SECONDS ?= 60
fuzz:
	@scripts/deps fuzz
	@$(MAKE) -s -j$$(nproc) $(patsubst %,build/fuzz/%.test,reader triangulator repair)
	@test/fuzz/run $(FUZZ_SECONDS)

# The translation of the built kernels is made now, so that a server need not run a compiler.
SIM = build/cuda-sim
cuda-sim: $(SIM)/libcuda.so.1 $(SIM)/translated

$(SIM)-thread/libcuda.so.1: private SIM_FLAGS = -fsanitize=thread
$(SIM)/libcuda.so.1 $(SIM)-thread/libcuda.so.1: $(wildcard test/cuda-sim/*.[ch] test/cuda-sim/*.py)
	@rm -rf $(@D) && mkdir -p $(@D) && cp test/cuda-sim/translate.py test/cuda-sim/machine.h $(@D)
	cc -O2 -g $(CORE_FLAGS) $(SIM_FLAGS) -Wno-unused-parameter -frounding-math -fPIC -shared -Wl,-soname,libcuda.so.1 \
	    $(filter %.c,$^) -lm -ldl -o $@

$(SIM)/translated: $(SIM)/libcuda.so.1 build/kernels.fatbin
	python3 -c 'import ctypes as c, sys; sys.exit(not c.CDLL("$<").sim_load(open("$(FATBIN)", "rb").read()))'
	@touch $@
