#include "pg/func/build.h"

#include "pg/rows.h"
#include "pg/settings.h"

#define SHARE_BYTES ((size_t)4 << 20)

typedef struct Build {
    XpEnv *env;
    size_t primitives;
    int32 srid;
    XpShapes (*body)(XpTeam *team, void *self);
    void *self;
    Datum result;
} Build;

XpTeamSpec xp_team_spec(void)
{
    return (XpTeamSpec){xp_settings_threads(), xp_settings_query(NULL).simd};
}

static XpOutputGeometry tin_of(const XpShapes *soup)
{
    return (XpOutputGeometry){XP_STORED_TIN, 3 * soup->primitives.count, soup->coords.at,
                              .corners = xp_is_welded(soup) ? soup->corners.at : NULL};
}

Datum xp_soup_datum(const XpShapes *soup, int32 srid)
{
    StringInfoData buffer;

    initStringInfo(&buffer);
    return xp_geometry_datum(&buffer, tin_of(soup), &(XpSpace){3, true, .srid = srid});
}

static void fault_in_share(void *buffer, XpArranger *arranger, size_t share)
{
    xp_fault_in(arranger->env, ((StringInfo)buffer)->data + share * SHARE_BYTES, SHARE_BYTES);
}

/* A large result takes longer to fault in than to write, so the team does that. */
static void run(void *self)
{
    Build *b = self;
    XpTeam *team = xp_team_create(b->env, xp_team_spec(), b->primitives);
    XpShapes soup = b->body(team, b->self);
    XpOutputGeometry tin = tin_of(&soup);
    XpSpace space = {3, true, .srid = b->srid};
    size_t size = xp_geometry_size(&tin, &space);
    StringInfoData buffer;

    initStringInfo(&buffer);
    xp_varlena_in(&buffer, size);
    xp_team_for(team, size / SHARE_BYTES, fault_in_share, &buffer);
    xp_team_end(team);
    b->result = xp_geometry_datum(&buffer, tin, &space);
}

Datum xp_build_solid(XpEnv *env, size_t primitives, int32 srid, XpShapes (*body)(XpTeam *team, void *self), void *self)
{
    Build build = {env, primitives, srid, body, self, 0};

    xp_run_in_arena(env, run, &build);
    return build.result;
}
