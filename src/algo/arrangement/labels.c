#include "algo/arrangement/labels.h"

#include "geom/ray.h"

static void clear(XpLabel *l)
{
    XP_EACH (solid, l->listed)
        l->windings.at[*solid] = (XpWinding){{0, 0}, false};
    l->listed.count = 0;
    l->sums[XP_FRONT] = l->sums[XP_BACK] = l->columns[XP_FRONT] = l->columns[XP_BACK] = 0;
}

void xp_label_begin(XpLabel *l, const XpBoolean *boolean)
{
    clear(l);
    l->boolean = boolean;
    l->saved.count = 0;
    if (l->windings.count < boolean->count) {
        size_t more = boolean->count - l->windings.count;

        memset(XP_EXTEND(l->env, l->windings, more), 0, more * sizeof(XpWinding));
    }
}

void xp_label_release(XpLabel *l)
{
    XP_RELEASE(l->windings);
    XP_RELEASE(l->listed);
    XP_RELEASE(l->found);
    XP_RELEASE(l->saved);
}

static int is_inside(XpFillRule rule, int32_t number)
{
    return rule == XP_POSITIVE ? number > 0 : number != 0;
}

void xp_label_add(XpLabel *l, uint32_t solid, int side, int step)
{
    XpWinding *winding = &l->windings.at[solid];
    XpFillRule rule = l->boolean->rule;
    int32_t before = winding->numbers[side],
            after = xp_has_signs(l->boolean, solid) ? before + step : (before + step) & 1;

    XP_ASSERT(solid < l->boolean->count);
    if (!winding->is_listed)
        *XP_PUSH(l->env, l->listed) = solid;
    winding->is_listed = true;
    winding->numbers[side] = after;

    int change = is_inside(rule, after) - is_inside(rule, before);

    l->sums[side] += l->boolean->solids[solid].weight * change;
    l->columns[side] += l->boolean->solids[solid].is_column * change;
}

static void cast_at(XpLabel *l, uint32_t solid, const XpPerturbedPoint *origins)
{
    const XpSolid *s = &l->boolean->solids[solid];
    const XpGrid *grid = XP_FOLLOW(s->surface->grid);
    XpBox ray = xp_box_of(origins->p[0], 1, 3);

    ray.hi[2] = INFINITY;
    xp_grid_query(l->env, grid, &ray, &l->found);
    XP_EACH (index, l->found) {
        const XpPrimitiveRef *run = &xp_grid_refs(grid)[*index];
        const double *p = xp_primitive_points(s->shapes, run->first);

        xp_tick(l->env, run->count);
        for (uint32_t i = 0; i < run->count; i++, p += 9) {
            XpBox box = xp_box_of(p, 3, 3);

            for (int side = XP_FRONT; side <= XP_BACK && xp_box_meets(&box, &ray); side++) {
                int crossing = xp_ray_test(&origins[side], (const double *[]){p, p + 3, p + 6}, 3).crossing;

                if (crossing)
                    xp_label_add(l, solid, side, crossing);
            }
        }
    }
}

void xp_label_cast(XpLabel *l, const double *t, const XpIndices *near)
{
    int front = xp_perturbation_sign(t, t + 3, t, t + 6);
    XpPerturbedPoint origins[] = {
        [XP_FRONT] = {{t + 3, t, t + 6}, 3, front}, [XP_BACK] = {{t + 3, t, t + 6}, 3, -front}};

    clear(l);
    xp_tick(l->env, 1 + near->count / 16);
    XP_EACH (solid, *near)
        if ((xp_has_inside(l->boolean->rule) || l->boolean->solids[*solid].is_column) &&
            xp_box_holds(&l->boolean->solids[*solid].object->box, t + 3, 3))
            cast_at(l, *solid, origins);
}

XpSavedLabel xp_label_save(XpLabel *l)
{
    XpSavedLabel saved = {.first = l->saved.count, .sign = xp_label_sign(l)};

    XP_EACH (solid, l->listed) {
        const int32_t *numbers = l->windings.at[*solid].numbers;

        if (numbers[XP_FRONT] || numbers[XP_BACK])
            *XP_PUSH(l->env, l->saved) = (XpSavedWinding){*solid, {numbers[XP_FRONT], numbers[XP_BACK]}};
    }
    saved.count = l->saved.count - saved.first;
    return saved;
}

void xp_label_restore(XpLabel *l, XpSavedLabel saved)
{
    clear(l);
    for (uint32_t i = saved.first; i < saved.first + saved.count; i++)
        for (int side = XP_FRONT; side <= XP_BACK; side++)
            xp_label_add(l, l->saved.at[i].solid, side, l->saved.at[i].numbers[side ^ saved.is_flipped]);
}
