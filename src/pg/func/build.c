#include "pg/func/build.h"

#include "pg/rows.h"
#include "pg/settings.h"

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

Datum xp_soup_datum(const XpShapes *soup, int32 srid)
{
    StringInfoData buffer;

    initStringInfo(&buffer);
    return xp_geometry_datum(&buffer,
                             (XpOutputGeometry){XP_STORED_TIN, 3 * soup->primitives.count, soup->coords.at, .corners = xp_is_welded(soup) ? soup->corners.at : NULL},
                             &(XpSpace){3, true, .srid = srid});
}

static void run(void *self)
{
    Build *b = self;
    XpTeam *team = xp_team_create(b->env, xp_team_spec(), b->primitives);
    XpShapes soup = b->body(team, b->self);

    xp_team_end(team);
    b->result = xp_soup_datum(&soup, b->srid);
}

Datum xp_build_solid(XpEnv *env, size_t primitives, int32 srid, XpShapes (*body)(XpTeam *team, void *self), void *self)
{
    Build build = {env, primitives, srid, body, self, 0};

    xp_run_in_arena(env, run, &build);
    return build.result;
}
