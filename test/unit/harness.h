/* What the C tests share: TAP output, seeded numbers, an environment, and jobs on made-up rows. */
#ifndef HARNESS_H
#define HARNESS_H

#include "engine/selftest.h"
#include "io/write.h"
#include "exec/job.h"
#include "ops/list.h"

bool check(bool passed, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Prints the plan, and gives the exit status. */
int finish(void);

/* A number below `bound`, from XPRED_SEED or a fixed one. */
uint64_t random_below(uint64_t bound);

typedef struct World {
    XpEnv env;
    XpBudget budget;
    XpArena arena;
} World;

/* A failure outside xp_try aborts. */
void world_open(World *world, size_t limit);

/* Returns whether nothing was left on the budget. */
bool world_close(World *world);

#define TRIAL_RADIUS 1.5

/* Every operation, and then NULL. */
extern const XpOp *const all_ops[];

/* A seeded job: crooked lines, points or tetrahedra against tetrahedra, or in 2D against quadrilaterals. */
typedef struct Trial {
    const XpOp *op;
    int dims, rows, threads;
    const XpHardness *hardness; /* of its coordinates; or NULL for a lattice on which few rows meet */
    bool probes_points;         /* whatever else the operation takes */
    uint32_t unread;            /* as in XpQuery */
    XpDevice *(*make_device)(XpEnv *env, int threads);
    bool may_fall_back;      /* so the CPU prepares as if there were none */
    long polls_until_cancel; /* 0 for never */

    XpStatus status;
    uint64_t results, digest; /* which does not depend on their order */
    uint64_t answered;        /* as in XpDevice */
    bool leaked, device_failed;
} Trial;

void trial_run(Trial *trial);

#endif
