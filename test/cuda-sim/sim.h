/*
 * A stand-in for libcuda.so.1, for tests alone. It runs the PTX of the fatbin that it is given, on the CPU.
 *
 * XPRED_SIM_FAIL=call:n:code   fails the n-th use of a call, or of any call if it is "any", with that code
 * XPRED_SIM_PTX=file           runs this PTX instead, to plant a fault
 * XPRED_SIM_VERSION=n          reports this driver version
 * XPRED_SIM_MEMORY=bytes       has only so much device memory
 * XPRED_SIM_COUNTS=file        keeps the SimCounts of all processes in this file
 * XPRED_SIM_THREADS=n          runs each kernel on so many threads at once
 *
 * What it finds wrong it writes to stderr, after "cuda-sim:". The product then gets the error that a GPU would give.
 */
#ifndef SIM_H
#define SIM_H

#include <stddef.h>

#include "machine.h"

enum {
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NO_CONTEXT = 201,
    INVALID_PTX = 218,
    NOT_FOUND = 500,
    NOT_READY = 600,
    FAULT = 700
};

typedef struct SimCounts {
    _Atomic uint64_t launches, waits, pinnings, bytes_in;
    _Atomic uint64_t nanoseconds; /* of CPU time, on the device's work. With XPRED_SIM_THREADS it falls short. */
} SimCounts;

/* The value of an environment variable. */
long sim_setting(const char *name, long otherwise);

/* A library with a SimKernel under each kernel's name, or NULL. */
void *sim_load(const void *fatbin);

/* Runs a grid. Returns NULL, or what went wrong. */
const char *sim_run(const SimKernel *kernel, unsigned blocks, unsigned threads, char *param,
                    const SimMemory *allocations);

/* For tests, by dlsym. Arming counts calls afresh, and mends a faulted device. */
void sim_arm(const char *call, long nth, int code);
bool sim_has_fired(void);
int sim_live_resources(void);

#endif
