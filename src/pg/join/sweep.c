#include "pg/join/sweep.h"

#include "common/pg_prng.h"

#include "pg/join/tape.h"

#include "base/vector.h"

#define STRIPS 256
#define SAMPLE_SIZE (8 * STRIPS)

/* Rounded to floats. That is monotone, so ranges that met still do. */
typedef struct Range {
    float lo, hi;
} Range;

typedef struct Extent {
    Range along[3];
} Extent;

typedef struct Strip {
    float start; /* no object in it begins before that, and none in an earlier strip after */
    XpTape tape;
} Strip;

typedef struct Strips {
    XpTape rows, extents; /* until they are distributed: the rows, and one extent for each object */
    XpBox last_object;
    int64 object_count;
    Extent sample[SAMPLE_SIZE];

    Strip strips[STRIPS];
    int first; /* that may not be empty */
} Strips;

struct XpSweep {
    XpTapeFile file;
    int dims;
    Strips *sides[2]; /* in a self-join, the same */
    pg_prng_state random;
    bool distributed;

    XpSweepSide phase;
    Range covered; /* by the rows that this pass has taken */
    float horizon; /* a probe object that ends before this has no later use */
    int visiting;  /* the current strip of the probe side */
    XpTape kept;   /* what is to be left of it */
    XpRecord row;  /* the current one */
    bool has_current;
};

static const Range empty_range = {INFINITY, -INFINITY};

bool xp_sweep_pays(int passes_done, double passes_left, int threads)
{
    return Max(passes_done, passes_left) >= 3 + threads / 2.0;
}

XpSweep *xp_sweep_create(MemoryContext memory, int dims, bool self)
{
    XpSweep *s = MemoryContextAllocZero(memory, sizeof *s);

    xp_tape_file_init(&s->file, memory);
    s->dims = dims;
    s->sides[XP_BUILD] = MemoryContextAllocZero(memory, sizeof(Strips));
    s->sides[XP_PROBE] = self ? s->sides[XP_BUILD] : MemoryContextAllocZero(memory, sizeof(Strips));
    pg_prng_seed(&s->random, 0);
    return s;
}

void xp_sweep_end(XpSweep *s)
{
    xp_tape_file_close(&s->file);
}

static bool read_row(XpSweep *s, XpTape *tape)
{
    return xp_tape_read(&s->file, tape, &s->row);
}

/* Keeps a uniform sample of the objects (Vitter's reservoir). */
static void end_object(XpSweep *s, Strips *side)
{
    int64 seen = side->object_count - 1;
    uint64 slot = seen < SAMPLE_SIZE ? (uint64)seen : pg_prng_uint64_range(&s->random, 0, seen);
    Extent extent;

    for (int k = 0; k < 3; k++)
        extent.along[k] = (Range){(float)side->last_object.lo[k], (float)side->last_object.hi[k]};
    xp_tape_write(&s->file, &side->extents, (XpRecord){(char *)&extent, sizeof extent});
    if (slot < SAMPLE_SIZE)
        side->sample[slot] = extent;
}

void xp_sweep_add(XpSweep *s, XpSweepSide which, const StringInfoData *row, const XpBox *extent, bool continues)
{
    XP_ASSERT(!s->distributed);

    Strips *side = s->sides[which];

    if (!continues) {
        if (side->object_count)
            end_object(s, side);
        side->object_count++;
        side->last_object = XP_EMPTY_BOX;
    }
    xp_box_include(&side->last_object, extent);
    xp_tape_write(&s->file, &side->rows, (XpRecord){row->data, row->len, continues});
}

static bool ranges_meet(Range a, Range b)
{
    return a.lo <= b.hi && b.lo <= a.hi;
}

static int sample_size(const Strips *side)
{
    return (int)Min(side->object_count, SAMPLE_SIZE);
}

/* The one along which fewest sampled pairs meet. */
static int choose_axis(const XpSweep *s)
{
    const Strips *a = s->sides[XP_BUILD], *b = s->sides[XP_PROBE];
    int meeting[3] = {0}, best = 0;

    for (int k = 0; k < s->dims; k++) {
        for (int i = 0; i < sample_size(a); i += 1 + sample_size(a) / 64)
            for (int j = 0; j < sample_size(b); j++)
                meeting[k] += ranges_meet(a->sample[i].along[k], b->sample[j].along[k]);
        best = meeting[k] < meeting[best] ? k : best;
    }
    return best;
}

static Strip *strip_at(Strips *side, float start)
{
    Strip *strip = side->strips;

    for (int step = STRIPS / 2; step > 0; step /= 2)
        strip += strip[step].start <= start ? step : 0;
    return strip;
}

/* Of the next object, if there is one. This overwrites the current row. */
static void read_range(XpSweep *s, Strips *side, int axis, Range *range)
{
    if (read_row(s, &side->extents))
        *range = ((const Extent *)s->row.bytes)->along[axis];
}

/* The strips start at the sample's quantiles. */
static void distribute(XpSweep *s, Strips *side, int axis)
{
    double starts[SAMPLE_SIZE] = {0};
    Range range = {0}, next = {0};

    for (int i = 0; i < sample_size(side); i++)
        starts[i] = side->sample[i].along[axis].lo;
    qsort(starts, sample_size(side), sizeof *starts, xp_double_order);
    for (int i = 0; i < STRIPS; i++)
        side->strips[i].start = i ? (float)starts[i * sample_size(side) / STRIPS] : -INFINITY;
    for (read_range(s, side, axis, &next); read_row(s, &side->rows);) {
        bool begins = !s->row.continues;

        range = begins ? next : range;
        s->row.lo = range.lo;
        s->row.hi = range.hi;
        xp_tape_write(&s->file, &strip_at(side, range.lo)->tape, s->row);
        if (begins)
            read_range(s, side, axis, &next);
    }
}

void xp_sweep_begin_pass(XpSweep *s)
{
    int side_count = s->distributed ? 0 : s->sides[XP_BUILD] == s->sides[XP_PROBE] ? 1 : 2;

    for (int i = 0; i < side_count; i++)
        if (s->sides[i]->object_count)
            end_object(s, s->sides[i]);
    for (int i = 0, axis = side_count ? choose_axis(s) : 0; i < side_count; i++)
        distribute(s, s->sides[i], axis);
    s->distributed = true;
    s->phase = XP_BUILD;
    s->covered = empty_range;
}

/* The current row counts as taken once the pass goes on without putting it back. */
static void settle_current(XpSweep *s)
{
    if (s->has_current)
        s->covered = (Range){Min(s->covered.lo, s->row.lo), Max(s->covered.hi, s->row.hi)};
    s->has_current = false;
}

static bool take_build(XpSweep *s)
{
    Strips *side = s->sides[XP_BUILD];

    settle_current(s);
    while (side->first < STRIPS && !(s->has_current = read_row(s, &side->strips[side->first].tape)))
        side->first++;
    return s->has_current;
}

/* A tape that is being read cannot be written, so the rest of its strip is copied after the row. */
void xp_sweep_put_back(XpSweep *s)
{
    Strips *side = s->sides[XP_BUILD];
    XpTape *strip = &side->strips[side->first].tape, rest = {0};

    XP_ASSERT(s->phase == XP_BUILD && s->has_current);
    do
        xp_tape_write(&s->file, &rest, s->row);
    while (read_row(s, strip));
    *strip = rest;
    s->has_current = false;
}

void xp_sweep_begin_probing(XpSweep *s)
{
    const Strips *build = s->sides[XP_BUILD];

    settle_current(s);
    s->phase = XP_PROBE;
    s->visiting = s->sides[XP_PROBE]->first;
    s->horizon = build->first < STRIPS ? build->strips[build->first].start : INFINITY;
    if (build == s->sides[XP_PROBE])
        s->horizon = -INFINITY;
}

static bool find_probe(XpSweep *s)
{
    Strip *strips = s->sides[XP_PROBE]->strips;

    for (; s->visiting < STRIPS && strips[s->visiting].start <= s->covered.hi; s->visiting++) {
        while (read_row(s, &strips[s->visiting].tape)) {
            if (s->row.hi >= s->horizon)
                xp_tape_write(&s->file, &s->kept, s->row);
            if (ranges_meet((Range){s->row.lo, s->row.hi}, s->covered))
                return true;
        }
        strips[s->visiting].tape = s->kept;
        s->kept = (XpTape){0};
    }
    return false;
}

char *xp_sweep_next(XpSweep *s, bool *continues)
{
    bool found = s->phase == XP_BUILD ? take_build(s) : find_probe(s);

    *continues = s->row.continues;
    return found ? s->row.bytes : NULL;
}
