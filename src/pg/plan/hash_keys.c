#include "pg/plan/hash_keys.h"

#include "executor/executor.h"
#include "port/pg_bitutils.h"
#include "utils/lsyscache.h"

typedef struct Condition {
    ExprState *operands[2]; /* by side */
    FmgrInfo hashers[2];
    Oid collation;
} Condition;

void xp_hash_keys_add(XpHashKeys *keys, const OpExpr *equality, XpSide left, PlanState *parent)
{
    Condition *condition = palloc(sizeof *condition);
    RegProcedure hashers[2];

    if (!get_op_hash_functions(equality->opno, &hashers[0], &hashers[1]))
        elog(ERROR, "could not find hash function for hash operator %u", equality->opno);
    for (int i = 0; i < 2; i++) {
        XpSide side = i ? xp_other_side(left) : left;

        condition->operands[side] = ExecInitExpr(list_nth(equality->args, i), parent);
        fmgr_info(hashers[i], &condition->hashers[side]);
    }
    condition->collation = equality->inputcollid;
    keys->conditions = lappend(keys->conditions, condition);
}

uint32 xp_hash_keys_hash(const XpHashKeys *keys, XpSide side, ExprContext *context)
{
    MemoryContext before = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
    uint64 hash = 0;
    bool is_null = false;

    for (int i = 0; i < list_length(keys->conditions) && !is_null; i++) {
        Condition *condition = list_nth(keys->conditions, i);
        Datum key = ExecEvalExpr(condition->operands[side], context, &is_null);

        if (!is_null)
            hash =
                xp_hash(hash, DatumGetUInt32(FunctionCall1Coll(&condition->hashers[side], condition->collation, key)));
    }
    MemoryContextSwitchTo(before);
    return is_null ? 0 : (uint32)hash | 1U << 31;
}

/* A counting sort. Each start is first the end of its bucket, and moves back as that fills. */
void xp_hash_keys_build(XpHashKeys *keys, MemoryContext memory, const uint32 *hashes, size_t stride, int count)
{
    size_t buckets = pg_nextpower2_32(count + 1);

    keys->mask = buckets - 1;
    keys->starts = MemoryContextAllocExtended(memory, (buckets + 1) * sizeof(int32), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
    keys->rows = MemoryContextAllocHuge(memory, (count + 1) * sizeof(int32));
    for (int filling = false; filling <= true; filling++) {
        for (int i = 0; i < count; i++) {
            uint32 hash = *(const uint32 *)((const char *)hashes + i * stride);

            CHECK_FOR_INTERRUPTS();
            if (hash && filling)
                keys->rows[--keys->starts[hash & keys->mask]] = i;
            else if (hash)
                keys->starts[hash & keys->mask]++;
        }
        for (size_t b = 0; b < buckets && !filling; b++)
            keys->starts[b + 1] += keys->starts[b];
    }
}
