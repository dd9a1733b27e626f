#include "algo/mass/union.h"

#include "exact/bigfloat.h"

#define PORTION_BOXES 8192
#define MEMORY_PER_THREAD (sizeof(XpBox) * 16 * PORTION_BOXES)

typedef struct XpBoxPage {
    XpBox *boxes; /* NULL if they are in the file */
    int64_t offset;
    bool borrowed;
} Page;

typedef struct Cell {
    XpBox box;
    XpBoxList list;
    double share; /* of all the work, at a guess */
} Cell;

typedef struct Portion {
    XpBox cell;
    XpBoxes boxes;
    XpMass mass;
} Portion;

/* Helper threads read it, so it lives in the arena, and not on a stack that an error may unwind. */
typedef struct Measurement {
    XpEnv *env;
    XpPageFile *file;
    XpPool *pool;
    Portion *portions;
    XP_VECTOR(Cell) cells;
    XpBigFloat sums[3];
    XpBox loaded[XP_PAGE_BOXES], kept[2][2 * XP_PAGE_BOXES];
} Measurement;

void xp_list_add(XpEnv *env, XpBoxList *list, XpPageFile *file, const XpBox *boxes, size_t count)
{
    const XpBudget *budget = env->arena->budget;
    Page page = {0};

    XP_ASSERT(count <= XP_PAGE_BOXES && (count == 0 || list->count % XP_PAGE_BOXES == 0));
    if (count == 0)
        return;
    if (file->write && count == XP_PAGE_BOXES && xp_budget_left(budget) < budget->limit / 4 + MEMORY_PER_THREAD) {
        page.offset = file->page_count++;
        file->write(file->self, page.offset, boxes);
    } else {
        page.boxes = memcpy(XP_NEW(env, XpBox, count), boxes, count * sizeof *boxes);
    }
    *XP_PUSH(env, list->pages) = page;
    list->count += count;
}

static void release_page(Page *page)
{
    if (!page->borrowed)
        xp_free(page->boxes);
    page->boxes = NULL;
}

void xp_list_release(XpBoxList *list)
{
    XP_EACH (page, list->pages)
        release_page(page);
    XP_RELEASE(list->pages);
    list->count = 0;
}

const XpBox *xp_list_page(const XpBoxList *list, const XpPageFile *file, size_t page, XpBox *buffer)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a list with boxes has pages */
    if (list->pages.at[page].boxes)
        return list->pages.at[page].boxes;
    file->read(file->self, list->pages.at[page].offset, buffer);
    return buffer;
}

static const XpBox *load(Measurement *m, const XpBoxList *list, size_t page, size_t *count)
{
    *count = XP_MIN(list->count - page * XP_PAGE_BOXES, XP_PAGE_BOXES);
    xp_tick(m->env, XP_PAGE_BOXES / 8);
    return xp_list_page(list, m->file, page, m->loaded);
}

static void add_mass(Measurement *m, const XpMass *mass)
{
    const long double terms[3] = {mass->volume, mass->area, mass->length};

    for (int i = 0; i < 3; i++)
        xp_bigfloat_add_double(&m->sums[i], xp_narrow(m->env, terms[i]));
}

static void measure_portion(void *self, XpEnv *env, int slot)
{
    Portion *portion = &((Measurement *)self)->portions[slot];

    portion->mass = (XpMass){0};
    xp_union_cell_measure(env, portion->cell, &portion->boxes, &portion->mass);
}

static void collect_portion(void *self, int slot)
{
    add_mass(self, &((Measurement *)self)->portions[slot].mass);
}

static void submit(Measurement *m, const Cell *cell)
{
    int slot = xp_pool_acquire(m->pool);
    Portion *portion = &m->portions[slot];

    portion->cell = cell->box;
    portion->boxes.count = 0;
    for (size_t page = 0, count; page < cell->list.pages.count; page++) {
        const XpBox *boxes = load(m, &cell->list, page, &count);

        memcpy(XP_EXTEND(m->env, portion->boxes, count), boxes, count * sizeof *boxes);
    }
    xp_pool_submit(m->pool, slot);
}

static XpSplit choose_split(Measurement *m, const Cell *cell)
{
    XpBox sample[XP_UNION_SAMPLE];
    XpMass trimmed = {0};

    for (size_t i = 0, count; i < XP_UNION_SAMPLE; i++) {
        size_t pick = xp_union_cell_pick(i, cell->list.count);

        sample[i] = load(m, &cell->list, pick / XP_PAGE_BOXES, &count)[pick % XP_PAGE_BOXES];
    }

    XpSplit split = xp_union_cell_split(cell->box, sample, XP_UNION_SAMPLE, &trimmed);

    add_mass(m, &trimmed);
    return split;
}

static void divide(Measurement *m, Cell *cell)
{
    XpSplit split = choose_split(m, cell);
    Cell halves[2] = {{.box = split.halves[0]}, {.box = split.halves[1]}};
    size_t kept[2] = {0, 0};

    for (size_t page = 0, count; page < cell->list.pages.count && split.count; page++) {
        const XpBox *boxes = load(m, &cell->list, page, &count);

        for (int h = 0; h < XP_MIN(split.count, 2); h++) {
            kept[h] += xp_union_cell_keep(&split, h, boxes, count, m->kept[h] + kept[h]);
            if (kept[h] >= XP_PAGE_BOXES) {
                xp_list_add(m->env, &halves[h].list, m->file, m->kept[h], XP_PAGE_BOXES);
                kept[h] -= XP_PAGE_BOXES;
                memcpy(m->kept[h], m->kept[h] + XP_PAGE_BOXES, kept[h] * sizeof(XpBox));
            }
        }
        release_page(&cell->list.pages.at[page]);
    }
    for (int h = 0; h < XP_MIN(split.count, 2); h++) {
        xp_list_add(m->env, &halves[h].list, m->file, m->kept[h], kept[h]);
        halves[h].share = cell->share / split.count;
        *XP_PUSH(m->env, m->cells) = halves[h];
    }
}

static void measure_many(XpEnv *env, const XpUnion *input, XpBox root, XpMass *mass)
{
    Measurement *m = XP_NEW_ZERO(env, Measurement, 1);
    size_t room = xp_budget_share(env->arena->budget);
    int threads = (int)XP_CLAMP(room / 4 / MEMORY_PER_THREAD, 1, (size_t)input->threads);
    int slots = xp_pool_slots(threads);
    Cell cell = {.box = root, .list.count = input->list->count, .share = 1};

    m->env = env;
    m->file = input->file;
    m->portions = XP_NEW_ZERO(env, Portion, slots);
    m->pool = xp_pool_create(env, threads, (XpPoolClient){measure_portion, collect_portion, m});
    XP_EACH (page, input->list->pages) {
        *XP_PUSH(env, cell.list.pages) = (Page){page->boxes, page->offset, !input->consume};
        page->borrowed = input->consume;
    }
    xp_list_add(env, &cell.list, m->file, input->rest, input->rest_count);
    for (*XP_PUSH(env, m->cells) = cell; m->cells.count; xp_list_release(&cell.list)) {
        cell = m->cells.at[--m->cells.count];
        if (cell.list.count > PORTION_BOXES) {
            divide(m, &cell);
        } else {
            submit(m, &cell);
            *input->done += cell.share;
        }
    }
    xp_pool_finish(m->pool);
    xp_pool_destroy(m->pool);
    *mass = (XpMass){xp_bigfloat_long_value(&m->sums[0]), xp_bigfloat_long_value(&m->sums[1]),
                     xp_bigfloat_long_value(&m->sums[2])};
    for (int slot = 0; slot < slots; slot++)
        XP_RELEASE(m->portions[slot].boxes);
    XP_RELEASE(m->cells);
    xp_free(m->portions);
    xp_free(m);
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
    if (input->list->count) {
        measure_many(env, input, root, &mass);
    } else if (input->rest_count) {
        XpBoxes boxes = {0};

        memcpy(XP_EXTEND(env, boxes, input->rest_count), input->rest, input->rest_count * sizeof(XpBox));
        xp_union_cell_measure(env, root, &boxes, &mass);
        XP_RELEASE(boxes);
    }
    result[0] = input->dims == 2 ? 0 : xp_narrow(env, mass.volume);
    result[1] = xp_narrow(env, input->dims == 2 ? mass.volume : mass.area);
    result[2] = xp_narrow(env, input->dims == 2 ? mass.area : mass.length);
}
