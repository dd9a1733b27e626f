/* The machine that translated kernels run on: checked memory, and arithmetic with directed rounding. */
#ifndef SIM_MACHINE_H
#define SIM_MACHINE_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define SIM_OFFSET_BITS 40 /* a device pointer is the number of its allocation, then an offset */
#define SIM_ALLOCATIONS 65536
#define SIM_SHARED_BYTES 49152
#define RELAXED __ATOMIC_RELAXED /* as CUDA's atomics and volatile loads are */

typedef struct SimMemory {
    char *bytes;
    uint64_t size; /* 0 once it is freed */
} SimMemory;

/* The last write and the last read of four bytes of shared memory. A phase is the time between two barriers. */
typedef struct SimShadow {
    uint64_t written, read;
    uint32_t writer, reader;
} SimShadow;

typedef struct SimThread {
    uint32_t tid, ctaid;
    int barrier;     /* where it goes on from; 0 at the start */
    uint64_t *saved; /* its registers, across a barrier */
    uint64_t first_phase, phase;
    SimMemory param, shared;
    const SimMemory *allocations;
    SimShadow *shadows;
    void (*fault)(const char *what); /* does not return */
} SimThread;

typedef struct SimKernel {
    const char *name;
    int (*run)(SimThread *thread); /* returns the barrier that it has reached, or 0 at its end */
    uint32_t param_size, shared_size, saved_registers, max_threads;
    bool directed; /* must run with the rounding mode set downward */
} SimKernel;

static inline char *within(const SimThread *t, SimMemory memory, uint64_t offset, uint64_t size)
{
    if (offset >= memory.size || size > memory.size - offset || offset % size)
        t->fault("an access is out of bounds or misaligned");
    return memory.bytes + offset;
}

static inline char *in_param(SimThread *t, uint64_t address, uint64_t size, bool write)
{
    if (write)
        t->fault("a parameter is written");
    return within(t, t->param, address, size);
}

static inline char *in_global(SimThread *t, uint64_t address, uint64_t size, bool write)
{
    (void)write;
    return within(t, t->allocations[(address >> SIM_OFFSET_BITS) % SIM_ALLOCATIONS],
                  address & (((uint64_t)1 << SIM_OFFSET_BITS) - 1), size);
}

/* Two threads race if they use the same word in one phase, and either writes it. */
static inline char *in_shared(SimThread *t, uint64_t address, uint64_t size, bool write)
{
    char *bytes = within(t, t->shared, (uint32_t)address, size);

    for (uint32_t word = (uint32_t)address / 4; word < ((uint32_t)address + size + 3) / 4; word++) {
        SimShadow *s = &t->shadows[word];

        if ((s->written == t->phase && s->writer != t->tid) ||
            (write ? s->read == t->phase && s->reader != t->tid : s->written < t->first_phase))
            t->fault("shared memory is used without a barrier");
        if (write) {
            s->written = t->phase;
            s->writer = t->tid;
        } else {
            s->reader = s->read == t->phase && s->reader != t->tid ? UINT32_MAX : t->tid;
            s->read = t->phase;
        }
    }
    return bytes;
}

/* Registers hold bits, and each instruction says what they mean. */
#define SIM_REINTERPRET(name, To, From)                                                                                \
    static inline To name(From from)                                                                                   \
    {                                                                                                                  \
        To to;                                                                                                         \
        memcpy(&to, &from, sizeof to);                                                                                 \
        return to;                                                                                                     \
    }

SIM_REINTERPRET(as_f64, double, uint64_t)
SIM_REINTERPRET(as_f32, float, uint32_t)
SIM_REINTERPRET(of_f64, uint64_t, double)
SIM_REINTERPRET(of_f32, uint32_t, float)

/*
 * Negates by the bits, behind the compiler's back. With the processor rounding downward, -(-a - b) is then a + b
 * rounded upward, and is not folded into a + b.
 */
static inline double minus(double x)
{
    uint64_t bits = of_f64(x) ^ (uint64_t)1 << 63;

    __asm__("" : "+r"(bits));
    return as_f64(bits);
}

static inline uint32_t reversed(uint32_t bits)
{
    bits = __builtin_bswap32(bits);
    bits = (bits & 0x0f0f0f0f) << 4 | (bits >> 4 & 0x0f0f0f0f);
    bits = (bits & 0x33333333) << 2 | (bits >> 2 & 0x33333333);
    return (bits & 0x55555555) << 1 | (bits >> 1 & 0x55555555);
}

/* Each digit of `choice` picks one of the eight bytes, or with its top bit that byte's sign. */
static inline uint32_t permuted(uint32_t low, uint32_t high, uint32_t choice)
{
    uint32_t result = 0;

    for (int i = 0; i < 4; i++, choice >>= 4) {
        uint8_t byte = ((uint64_t)high << 32 | low) >> 8 * (choice & 7);

        result |= (uint32_t)(choice & 8 ? (byte >> 7) * 0xff : byte) << 8 * i;
    }
    return result;
}

static inline double least(double a, double b)
{
    return a < b || isnan(b) ? a : b;
}

static inline double greatest(double a, double b)
{
    return a > b || isnan(b) ? a : b;
}

#endif
