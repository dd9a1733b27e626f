#include "pg/join/sweep.h"

#include "common/pg_prng.h"
#include "utils/logtape.h"

#include "base/vector.h"

#define STRIPS 256
#define SAMPLE_SIZE (8 * STRIPS)
#define READ_BUFFER ((size_t)8 * BLCKSZ)

/* Rounded to floats. That is monotone, so ranges that met still do. */
typedef struct Range {
    float lo, hi;
} Range;

typedef struct Extent {
    Range along[3];
} Extent;

/* On a tape, each row follows its header. */
typedef struct Header {
    Range range; /* of its object, once that is in a strip */
    uint32 size : 31, continues : 1;
} Header;

typedef struct Strip {
    float start;       /* no object in it begins before that, and none in an earlier strip after */
    LogicalTape *tape; /* NULL if it is empty */
    bool rewound;
} Strip;

typedef struct Strips {
    Strip rows, extents; /* until they are distributed: the rows, and one extent for each object */
    XpBox last_object;
    int64 object_count;
    Extent sample[SAMPLE_SIZE];

    Strip strips[STRIPS];
    int first; /* that may not be empty */
} Strips;

struct XpSweep {
    MemoryContext memory;
    LogicalTapeSet *file;
    int dims;
    Strips *sides[2]; /* in a self-join, the same */
    pg_prng_state random;
    bool distributed;

    XpSweepSide phase;
    Range covered; /* by the rows that this pass has taken */
    float horizon; /* a probe object that ends before this has no later use */
    int visiting;  /* the current strip of the probe side */
    Strip kept;    /* what is to be left of it */
    Header header; /* of the current row */
    StringInfoData row;
    bool has_current;
};

static const Range empty_range = {INFINITY, -INFINITY};

bool xp_sweep_pays(int passes_done, double passes_left, int threads)
{
    return Max(passes_done, passes_left) >= 3 + threads / 2.0;
}

XpSweep *xp_sweep_create(MemoryContext memory, int dims, bool self)
{
    MemoryContext before = MemoryContextSwitchTo(memory);
    XpSweep *s = palloc(sizeof *s);

    *s = (XpSweep){.memory = memory, .file = LogicalTapeSetCreate(false, NULL, -1), .dims = dims};
    s->sides[XP_BUILD] = palloc0(sizeof(Strips));
    s->sides[XP_PROBE] = self ? s->sides[XP_BUILD] : palloc0(sizeof(Strips));
    pg_prng_seed(&s->random, 0);
    initStringInfo(&s->row);
    MemoryContextSwitchTo(before);
    return s;
}

void xp_sweep_end(XpSweep *s)
{
    LogicalTapeSetClose(s->file);
}

static void write_bytes(XpSweep *s, Strip *strip, const void *bytes, size_t size)
{
    if (!strip->tape)
        strip->tape = LogicalTapeCreate(s->file);
    LogicalTapeWrite(strip->tape, (void *)bytes, size);
}

/* A strip that has been read to its end is empty, and may be written again. */
static bool read_bytes(Strip *strip, void *bytes, size_t size)
{
    if (!strip->tape)
        return false;
    if (!strip->rewound)
        LogicalTapeRewindForRead(strip->tape, READ_BUFFER);
    strip->rewound = LogicalTapeRead(strip->tape, bytes, size) == size;
    if (!strip->rewound) {
        LogicalTapeClose(strip->tape);
        strip->tape = NULL;
    }
    return strip->rewound;
}

static void write_row(XpSweep *s, Strip *strip, Header header, const char *bytes)
{
    write_bytes(s, strip, &header, sizeof header);
    write_bytes(s, strip, bytes, header.size);
}

static bool read_row(XpSweep *s, Strip *strip)
{
    CHECK_FOR_INTERRUPTS();
    if (!read_bytes(strip, &s->header, sizeof s->header))
        return false;
    if (s->header.size >= s->row.maxlen)
        enlargeStringInfo(&s->row, s->header.size);
    if (!read_bytes(strip, s->row.data, s->header.size))
        elog(ERROR, "unexpected end of a temporary file of xpred");
    return true;
}

/* Keeps a uniform sample of the objects (Vitter's reservoir). */
static void end_object(XpSweep *s, Strips *side)
{
    int64 seen = side->object_count - 1;
    uint64 slot = seen < SAMPLE_SIZE ? (uint64)seen : pg_prng_uint64_range(&s->random, 0, seen);
    Extent extent;

    for (int k = 0; k < 3; k++)
        extent.along[k] = (Range){(float)side->last_object.lo[k], (float)side->last_object.hi[k]};
    write_bytes(s, &side->extents, &extent, sizeof extent);
    if (slot < SAMPLE_SIZE)
        side->sample[slot] = extent;
}

void xp_sweep_add(XpSweep *s, XpSweepSide which, const StringInfoData *row, const XpBox *extent, bool continues)
{
    XP_ASSERT(!s->distributed);

    MemoryContext before = MemoryContextSwitchTo(s->memory);
    Strips *side = s->sides[which];

    if (!continues) {
        if (side->object_count)
            end_object(s, side);
        side->object_count++;
        side->last_object = XP_EMPTY_BOX;
    }
    xp_box_include(&side->last_object, extent);
    write_row(s, &side->rows, (Header){.size = row->len, .continues = continues}, row->data);
    MemoryContextSwitchTo(before);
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

/* The strips start at the sample's quantiles. */
static void distribute(XpSweep *s, Strips *side, int axis)
{
    double starts[SAMPLE_SIZE] = {0};
    Extent extent = {0};

    for (int i = 0; i < sample_size(side); i++)
        starts[i] = side->sample[i].along[axis].lo;
    qsort(starts, sample_size(side), sizeof *starts, xp_double_order);
    for (int i = 0; i < STRIPS; i++)
        side->strips[i].start = i ? (float)starts[i * sample_size(side) / STRIPS] : -INFINITY;
    while (read_row(s, &side->rows)) {
        if (!s->header.continues)
            read_bytes(&side->extents, &extent, sizeof extent);
        s->header.range = extent.along[axis];
        write_row(s, strip_at(side, s->header.range.lo), s->header, s->row.data);
    }
}

void xp_sweep_begin_pass(XpSweep *s)
{
    MemoryContext before = MemoryContextSwitchTo(s->memory);
    int side_count = s->distributed ? 0 : s->sides[XP_BUILD] == s->sides[XP_PROBE] ? 1 : 2;

    for (int i = 0; i < side_count; i++)
        if (s->sides[i]->object_count)
            end_object(s, s->sides[i]);
    for (int i = 0, axis = side_count ? choose_axis(s) : 0; i < side_count; i++)
        distribute(s, s->sides[i], axis);
    s->distributed = true;
    s->phase = XP_BUILD;
    s->covered = empty_range;
    MemoryContextSwitchTo(before);
}

/* The current row counts as taken once the pass goes on without putting it back. */
static void settle_current(XpSweep *s)
{
    if (s->has_current)
        s->covered = (Range){Min(s->covered.lo, s->header.range.lo), Max(s->covered.hi, s->header.range.hi)};
    s->has_current = false;
}

static bool take_build(XpSweep *s)
{
    Strips *side = s->sides[XP_BUILD];

    settle_current(s);
    while (side->first < STRIPS && !(s->has_current = read_row(s, &side->strips[side->first])))
        side->first++;
    return s->has_current;
}

/* A tape that is being read cannot be written, so the rest of its strip is copied after the row. */
void xp_sweep_put_back(XpSweep *s)
{
    MemoryContext before = MemoryContextSwitchTo(s->memory);
    Strips *side = s->sides[XP_BUILD];
    Strip *strip = &side->strips[side->first], rest = {.start = strip->start};

    XP_ASSERT(s->phase == XP_BUILD && s->has_current);
    do
        write_row(s, &rest, s->header, s->row.data);
    while (read_row(s, strip));
    *strip = rest;
    s->has_current = false;
    MemoryContextSwitchTo(before);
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
        while (read_row(s, &strips[s->visiting])) {
            if (s->header.range.hi >= s->horizon)
                write_row(s, &s->kept, s->header, s->row.data);
            if (ranges_meet(s->header.range, s->covered))
                return true;
        }
        strips[s->visiting].tape = s->kept.tape;
        s->kept.tape = NULL;
    }
    return false;
}

char *xp_sweep_next(XpSweep *s, bool *continues)
{
    MemoryContext before = MemoryContextSwitchTo(s->memory);
    bool found = s->phase == XP_BUILD ? take_build(s) : find_probe(s);

    MemoryContextSwitchTo(before);
    *continues = s->header.continues;
    return found ? s->row.data : NULL;
}
