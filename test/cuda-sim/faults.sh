#!/bin/bash
# Shows, as TAP, that the tests catch a fault planted in the kernels, and checks what the compiler made of them.
set -euo pipefail
cd "$(dirname "$0")/../.."
nvcc=$(cat build/stamps/nvcc)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
number=0 driver=build/cuda-sim program=(build/checked/cuda.test --quick)

report() {
    local name=$1
    shift
    if "$@"; then echo "ok $((++number)) - $name"; else echo "not ok $((++number)) - $name"; fi
}

ptx_of() { "$nvcc" -std=c++17 --fmad=false -Isrc -arch=compute_75 -ptx "$1/kernels.cu" -o "$work/kernels.ptx"; }

fails_with() {
    ! XPRED_SIM_PTX=$work/kernels.ptx LD_LIBRARY_PATH=$driver "${program[@]}" >"$work/log" 2>&1 && grep -q "$1" "$work/log"
}

# is_caught FILE SED-SCRIPT EXPECTED-OUTPUT
is_caught() {
    cp cuda/*.cu cuda/*.cuh cuda/kernels.h "$work"
    sed -i "$2" "$work/$1"
    ! cmp -s "cuda/$1" "$work/$1" && ptx_of "$work" && fails_with "$3"
}

has_no_race() {
    LD_LIBRARY_PATH=$driver "${program[@]}" >"$work/log" 2>&1 || { sed 's/^/# /' "$work/log"; false; }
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
report 'a missing barrier is caught' is_caught join.cuh '/__syncthreads/d' 'without a barrier'
report 'an out-of-bounds write is caught' is_caught sort.cuh 's/m.to\[place\]/m.to[place + m.count]/' 'out of bounds'
report 'a crossing that is rounded without a certificate is caught' \
    is_caught report.cuh 's/return certain == 15/return true/' 'not ok.*contacts has the CPU'
report 'a walk that prunes too much is caught' is_caught walk.cuh 's/(1 + 0x1p-19)/0.5/' 'not ok.*nearest has the CPU'
report 'twins that stay apart are caught' is_caught samples.cuh 's/a.minor == b.minor/false/' 'not ok.*estimate has the CPU'
report 'unknown PTX is refused' refuses_unknown_ptx
report 'the intervals have no round-to-nearest arithmetic' rounds_only_outward
report 'no kernel spills on any target' has_no_spills

# The thread sanitizer needs a fixed address layout on recent kernels.
driver=build/cuda-sim-thread program=(env XPRED_SIM_THREADS=3 TSAN_OPTIONS=halt_on_error=1 setarch -R build/thread/cuda.test --races)
report 'on three host threads, the kernels have no race' has_no_race
report 'a list that is appended to without an atomic is caught' \
    is_caught grid.cuh 's/atomicAdd(&g.search.counts->entries, count)/(g.search.counts->entries += count) - count/' 'data race'
echo "1..$number"
