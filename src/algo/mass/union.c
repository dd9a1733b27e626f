#include "algo/mass/union.h"

#include "exact/bigfloat.h"

#define TASK_BOXES 8192
#define MEMORY_PER_THREAD (sizeof(XpBox) * 16 * TASK_BOXES)

typedef struct XpBoxBlock {
    XpBox *boxes; /* NULL if they are in the file */
    int64_t place;
    bool borrowed;
} Block;

typedef struct Cell {
    XpBox box;
    XpPile pile;
    double share; /* of all the work, at a guess */
} Cell;

typedef struct Task {
    XpBox cell;
    XpBoxes boxes;
    XpMass mass;
} Task;

/* Workers read it, so it lives in the heap. */
typedef struct Run {
    XpEnv *env;
    XpBlockFile *file;
    XpPool *pool;
    Task *tasks;
    XP_VECTOR(Cell) cells;
    XpBig sums[3];
    XpBox loaded[XP_BLOCK_BOXES], kept[2][2 * XP_BLOCK_BOXES];
} Run;

void xp_pile_add(XpEnv *env, XpPile *pile, XpBlockFile *file, const XpBox *boxes, size_t count)
{
    const XpBudget *budget = env->heap->budget;
    Block block = {0};

    if (count == 0)
        return;
    if (file->write && count == XP_BLOCK_BOXES && xp_budget_left(budget) < budget->limit / 4 + MEMORY_PER_THREAD) {
        block.place = file->places++;
        file->write(file->self, block.place, boxes);
    } else {
        block.boxes = memcpy(XP_NEW(env, XpBox, count), boxes, count * sizeof *boxes);
    }
    *XP_PUSH(env, pile->blocks) = block;
    pile->count += count;
}

static void release_block(Block *block)
{
    if (!block->borrowed)
        xp_free(block->boxes);
    block->boxes = NULL;
}

void xp_pile_release(XpPile *pile)
{
    XP_EACH (block, pile->blocks)
        release_block(block);
    XP_RELEASE(pile->blocks);
    pile->count = 0;
}

static const XpBox *load(Run *run, const XpPile *pile, size_t block, size_t *count)
{
    *count = XP_MIN(pile->count - block * XP_BLOCK_BOXES, XP_BLOCK_BOXES);
    xp_tick(run->env, XP_BLOCK_BOXES / 8);
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a pile with boxes has blocks */
    if (pile->blocks.at[block].boxes)
        return pile->blocks.at[block].boxes;
    run->file->read(run->file->self, pile->blocks.at[block].place, run->loaded);
    return run->loaded;
}

static void add_mass(Run *run, const XpMass *mass)
{
    const long double terms[3] = {mass->volume, mass->area, mass->length};

    for (int i = 0; i < 3; i++)
        xp_big_add_double(&run->sums[i], xp_narrow(run->env, terms[i]));
}

static void run_task(void *self, XpEnv *env, int slot)
{
    Task *task = &((Run *)self)->tasks[slot];

    task->mass = (XpMass){0};
    xp_cell_measure(env, task->cell, &task->boxes, &task->mass);
}

static void collect_task(void *self, int slot)
{
    add_mass(self, &((Run *)self)->tasks[slot].mass);
}

static void submit(Run *run, const Cell *cell)
{
    int slot = xp_pool_acquire(run->pool);
    Task *task = &run->tasks[slot];

    task->cell = cell->box;
    task->boxes.count = 0;
    for (size_t block = 0, count; block < cell->pile.blocks.count; block++) {
        const XpBox *boxes = load(run, &cell->pile, block, &count);

        memcpy(XP_EXTEND(run->env, task->boxes, count), boxes, count * sizeof *boxes);
    }
    xp_pool_submit(run->pool, slot);
}

static XpSplit choose_split(Run *run, const Cell *cell)
{
    XpBox sample[XP_CELL_SAMPLE];
    XpMass trimmed = {0};

    for (size_t i = 0, count; i < XP_CELL_SAMPLE; i++) {
        size_t pick = xp_cell_pick(i, cell->pile.count);

        sample[i] = load(run, &cell->pile, pick / XP_BLOCK_BOXES, &count)[pick % XP_BLOCK_BOXES];
    }

    XpSplit split = xp_cell_split(cell->box, sample, XP_CELL_SAMPLE, &trimmed);

    add_mass(run, &trimmed);
    return split;
}

static void divide(Run *run, Cell *cell)
{
    XpSplit split = choose_split(run, cell);
    Cell halves[2] = {{.box = split.halves[0]}, {.box = split.halves[1]}};
    size_t kept[2] = {0, 0};

    for (size_t block = 0, count; block < cell->pile.blocks.count && split.count; block++) {
        const XpBox *boxes = load(run, &cell->pile, block, &count);

        for (int h = 0; h < split.count; h++) {
            kept[h] += xp_cell_keep(&split, h, boxes, count, run->kept[h] + kept[h]);
            if (kept[h] >= XP_BLOCK_BOXES) {
                xp_pile_add(run->env, &halves[h].pile, run->file, run->kept[h], XP_BLOCK_BOXES);
                kept[h] -= XP_BLOCK_BOXES;
                memcpy(run->kept[h], run->kept[h] + XP_BLOCK_BOXES, kept[h] * sizeof(XpBox));
            }
        }
        release_block(&cell->pile.blocks.at[block]);
    }
    for (int h = 0; h < split.count; h++) {
        xp_pile_add(run->env, &halves[h].pile, run->file, run->kept[h], kept[h]);
        halves[h].share = cell->share / split.count;
        *XP_PUSH(run->env, run->cells) = halves[h];
    }
}

static void measure_many(XpEnv *env, const XpUnion *input, XpBox root, XpMass *mass)
{
    Run *run = XP_NEW_ZERO(env, Run, 1);
    size_t room = xp_budget_share(env->heap->budget);
    int threads = (int)XP_CLAMP(room / 4 / MEMORY_PER_THREAD, 1, (size_t)input->threads);
    int slots = xp_pool_slots(threads);
    Cell cell = {.box = root, .pile.count = input->pile->count, .share = 1};

    run->env = env;
    run->file = input->file;
    run->tasks = XP_NEW_ZERO(env, Task, slots);
    run->pool = *input->pool = xp_pool_create(env, threads, (XpPoolClient){run_task, collect_task, run});
    XP_EACH (block, input->pile->blocks) {
        *XP_PUSH(env, cell.pile.blocks) = (Block){block->boxes, block->place, !input->consume};
        block->borrowed = input->consume;
    }
    xp_pile_add(env, &cell.pile, run->file, input->rest, input->rest_count);
    for (*XP_PUSH(env, run->cells) = cell; run->cells.count; xp_pile_release(&cell.pile)) {
        cell = run->cells.at[--run->cells.count];
        if (cell.pile.count > TASK_BOXES) {
            divide(run, &cell);
        } else {
            submit(run, &cell);
            *input->done += cell.share;
        }
    }
    xp_pool_finish(run->pool);
    *input->pool = NULL;
    xp_pool_destroy(run->pool);
    *mass =
        (XpMass){xp_big_long_value(&run->sums[0]), xp_big_long_value(&run->sums[1]), xp_big_long_value(&run->sums[2])};
    for (int slot = 0; slot < slots; slot++)
        XP_RELEASE(run->tasks[slot].boxes);
    XP_RELEASE(run->cells);
    xp_free(run->tasks);
    xp_free(run);
}

void xp_union_measure(XpEnv *env, const XpUnion *input, double *result)
{
    XpBox root = input->bounds;
    XpMass mass = {0};

    for (int k = 0; k < 3; k++)
        root.hi[k] = nextafter(root.hi[k], INFINITY);
    if (input->dims == 2) {
        root.lo[2] = 0;
        root.hi[2] = 1;
    }
    if (input->pile->count) {
        measure_many(env, input, root, &mass);
    } else if (input->rest_count) {
        XpBoxes boxes = {0};

        memcpy(XP_EXTEND(env, boxes, input->rest_count), input->rest, input->rest_count * sizeof(XpBox));
        xp_cell_measure(env, root, &boxes, &mass);
        XP_RELEASE(boxes);
    }
    result[0] = input->dims == 2 ? 0 : xp_narrow(env, mass.volume);
    result[1] = xp_narrow(env, input->dims == 2 ? mass.volume : mass.area);
    result[2] = xp_narrow(env, input->dims == 2 ? mass.area : mass.length);
}
