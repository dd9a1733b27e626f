/*
 * A table that was made by CREATE TABLE AS, or loaded from a file, has no primary key, but its rows mostly come key by
 * key all the same. Reading just the keys first costs a small share of sorting the geometry.
 */
#include "pg/input/grouping.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "base/map.h"

#define LEAST_BYTES (1 << 20) /* fewer are sorted sooner than they are read twice */

/* What has been seen of the keys, once for each group of consecutive rows. */
typedef struct Survey {
    XP_VECTOR(uint64_t) hashes;
    bool rising, complete;
} Survey;

/* Puts a constant for the geometry. Returns whether the plan only scans tables, and so gives the same rows twice. */
static bool strip_geometry(Plan *plan)
{
    TargetEntry *geometry = linitial(plan->targetlist);
    ListCell *cell;

    if (IsA(plan, Append)) {
        foreach (cell, ((Append *)plan)->appendplans)
            if (!strip_geometry(lfirst(cell)))
                return false;
        return true;
    }
    geometry->expr =
        (Expr *)makeConst(exprType((Node *)geometry->expr), -1, InvalidOid, -1, CStringGetTextDatum(""), false, false);
    return IsA(plan, SeqScan) && !contain_volatile_functions((Node *)list_make2(plan->targetlist, plan->qual));
}

static int hash_order(const void *a, const void *b)
{
    return XP_COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* Keys whose hashes collide are taken for one, which only costs a sort. */
static bool may_repeat(XpEnv *env, Survey *survey)
{
    if (survey->rising || !survey->complete)
        return !survey->rising;
    XP_SORT(env, survey->hashes, hash_order);
    for (size_t i = 1; i < survey->hashes.count; i++)
        if (survey->hashes.at[i] == survey->hashes.at[i - 1])
            return true;
    return false;
}

static void note_key(XpEnv *env, Survey *survey, const XpSource *keys)
{
    const XpKey *key = &keys->key;

    survey->rising &= keys->position == 1 || xp_key_compare(&keys->previous, key) < 0;
    survey->complete &= survey->hashes.count * sizeof(uint64_t) < env->arena->budget->limit / 8;
    if (survey->complete)
        *XP_PUSH(env, survey->hashes) =
            key->text ? xp_hash_bytes(key->length, key->text, key->length) : (uint64_t)key->id;
}

/* Looks for a repeat each time the keys have grown fourfold, so as to give up early. */
static bool comes_grouped(XpEnv *env, XpSource *keys)
{
    Survey survey = {.rising = true, .complete = true};
    bool grouped = true;

    for (int64 next_look = 256; !keys->ended && grouped; xp_source_next(keys)) {
        grouped = !keys->fault;
        if (grouped && !keys->continues)
            note_key(env, &survey, keys);
        if (grouped && keys->position == next_look) {
            grouped = !may_repeat(env, &survey);
            next_look *= 4;
        }
    }
    grouped = grouped && !may_repeat(env, &survey);
    XP_RELEASE(survey.hashes);
    return grouped;
}

XpReadOrder xp_grouping_order(XpEnv *env, const XpSource *source)
{
    XpSource keys = *source;

    if (source->selection.unique)
        return XP_ROW_BY_ROW;
    keys.plan = copyObjectImpl(source->plan);
    if (source->bytes < LEAST_BYTES || keys.plan->subplans || !strip_geometry(keys.plan->planTree))
        return XP_SORTED;
    xp_source_open(&keys, XP_AS_STORED);

    bool grouped = comes_grouped(env, &keys);

    xp_source_close(&keys);
    return grouped ? XP_AS_STORED : XP_SORTED;
}
