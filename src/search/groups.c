#include "search/groups.h"

typedef struct XpGroupMember {
    const XpFeature *a, *b;
    XpPrimitivePair pair;
} Member;

void xp_groups_clear(XpGroups *groups)
{
    groups->members.count = groups->next = 0;
}

void xp_groups_release(XpGroups *groups)
{
    XP_RELEASE(groups->members);
    XP_RELEASE(groups->current);
}

static void add_member(XpEnv *env, XpGroups *groups, const XpFeature *a, const XpFeature *b, XpPrimitivePair pair)
{
    XP_ASSERT(groups->next == 0);
    *XP_PUSH(env, groups->members) = (Member){a, b, pair};
}

void xp_groups_add_candidate(XpWorker *worker, XpGroups *groups, const XpCandidate *c)
{
    XpFeaturePair pair = xp_candidate_pair(worker, c);

    if (!xp_pair_is_taken(worker, pair) || (c->shapes->dims == 2 && !xp_edges_meet(pair.probe->shapes, c)))
        return;
    if (xp_probe_is_a(worker, pair))
        add_member(worker->env, groups, pair.probe, pair.build, (XpPrimitivePair){c->primitive, c->other, c->cross});
    else
        add_member(worker->env, groups, pair.build, pair.probe, (XpPrimitivePair){c->other, c->primitive, c->cross});
}

static int member_order(const void *first, const void *second)
{
    const Member *x = first, *y = second;

    if (x->a != y->a)
        return XP_COMPARE((uintptr_t)x->a, (uintptr_t)y->a);
    return x->b != y->b ? XP_COMPARE((uintptr_t)x->b, (uintptr_t)y->b) : xp_pair_order(&x->pair, &y->pair);
}

bool xp_groups_next(XpEnv *env, XpGroups *groups, XpGroup *group)
{
    if (groups->next == groups->members.count)
        return false;
    if (groups->next == 0)
        XP_SORT(env, groups->members, member_order);

    const Member *first = &groups->members.at[groups->next], *end = &XP_LAST(groups->members) + 1;

    groups->current.count = 0;
    for (const Member *member = first; member < end && member->a == first->a && member->b == first->b; member++)
        *XP_PUSH(env, groups->current) = member->pair;
    groups->next += groups->current.count;
    *group = (XpGroup){first->a, first->b, {groups->current.at, groups->current.count}};
    return true;
}

bool xp_groups_have(const XpGroups *groups, const XpFeature *a, const XpChain *chain, const XpFeature *b)
{
    Member sought = {a, b, {.primitive = chain->first_primitive}};
    size_t least = 0; /* that is not before it */

    XP_ASSERT(groups->next == groups->members.count);
    for (size_t count = groups->members.count; count > 0; count /= 2)
        if (member_order(&groups->members.at[least + count / 2], &sought) < 0) {
            least += count / 2 + 1;
            count--;
        }
    sought.pair.primitive += chain->primitive_count;
    return least < groups->members.count && member_order(&groups->members.at[least], &sought) < 0;
}
