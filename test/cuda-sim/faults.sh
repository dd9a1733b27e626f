#!/bin/bash
# Shows, as TAP, that the tests catch a fault planted in the kernels, and checks what the compiler made of them.
set -euo pipefail
cd "$(dirname "$0")/../.."
nvcc=$(cat build/stamps/nvcc)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
number=0

report() {
    local name=$1
    shift
    if "$@"; then echo "ok $((++number)) - $name"; else echo "not ok $((++number)) - $name"; fi
}

ptx_of() { "$nvcc" -std=c++17 --fmad=false -Isrc -arch=compute_75 -ptx "$1/kernels.cu" -o "$work/kernels.ptx"; }

fails_with() {
    ! XPRED_SIM_PTX=$work/kernels.ptx LD_LIBRARY_PATH=build/cuda-sim build/checked/cuda.test --quick >"$work/log" 2>&1 &&
        grep -q "$1" "$work/log"
}

# is_caught FILE SED-SCRIPT EXPECTED-OUTPUT
is_caught() {
    cp cuda/*.cu cuda/*.cuh cuda/kernels.h "$work"
    sed -i "$2" "$work/$1"
    ! cmp -s "cuda/$1" "$work/$1" && ptx_of "$work" && fails_with "$3"
}

refuses_unknown_ptx() {
    ptx_of cuda && sed -i 's/max\.f64/copysign.f64/' "$work/kernels.ptx" && fails_with 'unknown PTX'
}

# Every arithmetic instruction on floats in the testing kernels of the shipped PTX rounds down or up.
rounds_only_outward() {
    strings -n 1 build/kernels.fatbin | awk '/\.entry/ { testing = /xp_test_/ } testing' |
        grep -E '^\s*(@\S+ )?(add|sub|mul|div|fma|mad|rcp|sqrt|cvt)\.\S*f(32|64)' >"$work/arithmetic" &&
        ! grep -qvE '\.r[mp]\.' "$work/arithmetic"
}

# From the assembler's report on each kernel for each target.
has_no_spills() {
    grep 'stack frame' build/kernels.log >"$work/usage" &&
        ! grep -qv ' 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads' "$work/usage"
}

report 'a swapped rounding direction is caught' \
    is_caught interval.cuh 's/__dadd_ru/__dadd_rd/' 'not ok.*intervals enclose'
report 'too tight a bound in floats is caught' is_caught rough.cuh 's/0x1p20F/0x1p30F/' 'not ok.*agrees with GMP'
report 'a missing barrier is caught' is_caught kernels.cu '/__syncthreads/d' 'without a barrier'
report 'an out-of-bounds write is caught' is_caught lists.cuh '/if (slot < b.pair_room)/d' 'out of bounds'
report 'unknown PTX is refused' refuses_unknown_ptx
report 'the intervals have no round-to-nearest arithmetic' rounds_only_outward
report 'no kernel spills on any target' has_no_spills
echo "1..$number"
