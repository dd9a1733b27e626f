#include "algo/mass/local_terms.h"

void xp_sums_add(XpMassSums *sums, const XpMassSums *more, size_t count)
{
    XP_EACH_OF (other, more, count) {
        xp_bigfloat_add(&sums->volume, &sums->volume, &other->volume);
        xp_bigfloat_add(&sums->area, &sums->area, &other->area);
        xp_bigfloat_add(&sums->length, &sums->length, &other->length);
    }
}

void xp_sum_add_term(XpEnv *env, XpBigFloat *sum, XpFloat128 term)
{
    double head = xp_narrow(env, (long double)term);

    xp_bigfloat_add_double(sum, head);
    xp_bigfloat_add_double(sum, (double)(term - head));
}

typedef struct Measurer {
    XpArrangement arrangement;
    double floor;
    XpMassSums *sums; /* by thread */
} Measurer;

/* Of one tile: six times the volume, and twice the area and the length. */
typedef struct Terms {
    double floor;
    long double volume, area, length;
} Terms;

/* The prism under the piece, its area, and half of each crease, whose other half is another piece's. */
static void add_piece(void *self, const XpPiece *piece)
{
    Terms *terms = self;
    long double edges[3][3], normal[3], heights = 0;

    for (int i = 0; i < 3; i++) {
        const XpFinePoint *p = piece->corners[i], *q = piece->corners[(i + 1) % 3];
        long double *e = edges[i];

        for (int k = 0; k < 3; k++)
            e[k] = ((long double)q->at[k] - p->at[k]) + (q->rest[k] - p->rest[k]);
        heights += ((long double)p->at[2] - terms->floor) + p->rest[2];
        if (piece->creases >> i & 1)
            terms->length += sqrtl(e[0] * e[0] + e[1] * e[1] + e[2] * e[2]);
    }
    for (int k = 0; k < 3; k++)
        normal[k] = edges[0][XP_VIEW_U(k)] * edges[1][XP_VIEW_V(k)] - edges[0][XP_VIEW_V(k)] * edges[1][XP_VIEW_U(k)];
    terms->volume += piece->sign > 0 ? normal[2] * heights : -normal[2] * heights;
    terms->area += sqrtl(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
}

static void measure_block(void *self, XpArranger *arranger, size_t tile)
{
    const Measurer *m = self;
    XpMassSums *sums = &m->sums[arranger->env->thread];
    Terms terms = {.floor = m->floor};

    xp_arrangement_visit(arranger, &m->arrangement, tile, (XpPieceSink){add_piece, &terms, true});
    xp_sum_add_term(arranger->env, &sums->volume, (XpFloat128)terms.volume / 6);
    xp_sum_add_term(arranger->env, &sums->area, terms.area / 2);
    xp_sum_add_term(arranger->env, &sums->length, terms.length / 2);
}

void xp_add_solid_terms(XpTeam *team, const XpSolid *solids, size_t count, const double *origin, XpMassSums *sums)
{
    XpEnv *env = team->env;
    Measurer m = {xp_arrangement_begin(env, env->arena, (XpBoolean){solids, count, .rule = XP_ENCLOSED}), origin[2],
                  XP_NEW_ZERO(env, XpMassSums, team->threads)};

    xp_team_for(team, m.arrangement.tiles.count, measure_block, &m);
    xp_sums_add(sums, m.sums, team->threads);
}
