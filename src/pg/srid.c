#include "pg/srid.h"

#include "executor/spi.h"

#include "pg/arguments.h"

/* The first column of the one row of a query, or NULL. It lasts until SPI_finish. */
static const char *select_text(const char *sql)
{
    if (SPI_execute(sql, true, 1) != SPI_OK_SELECT)
        elog(ERROR, "could not look up an SRID");
    return SPI_processed ? SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1) : NULL;
}

static bool look_up(int32 srid)
{
    static const char *const marks[] = {"+proj=longlat", "+proj=latlong", "+proj=webmerc",
                                        "+proj=merc +a=6378137 +b=6378137"};
    bool mixes = false;

    SPI_connect();

    const char *schema = select_text("SELECT extnamespace::pg_catalog.regnamespace FROM pg_catalog.pg_extension "
                                     "WHERE extname OPERATOR(pg_catalog.=) 'postgis'");
    const char *definition = select_text(
        psprintf("SELECT proj4text FROM %s.spatial_ref_sys WHERE srid OPERATOR(pg_catalog.=) %d", schema, srid));

    for (size_t i = 0; i < lengthof(marks) && definition; i++)
        mixes |= strstr(definition, marks[i]) != NULL;
    SPI_finish();
    return mixes;
}

/* A session keeps its answers, as PostGIS keeps its projections. */
bool xp_srid_mixes_units(int32 srid)
{
    static struct {
        int32 srid;
        bool mixes;
    } known[61];
    size_t slot = (uint32)srid % lengthof(known);

    if (srid && known[slot].srid != srid) {
        known[slot].mixes = look_up(srid);
        known[slot].srid = srid;
    }
    return srid && known[slot].mixes;
}

void xp_require_one_unit(int32 srid)
{
    if (xp_srid_mixes_units(srid))
        XP_REFUSE(errmsg("X and Y in SRID %d are not lengths like Z", srid),
                  errdetail("In degrees, or in Web Mercator, a distance, angle or volume in 3D has no meaning."),
                  errhint("Project the geometry with ST_Transform, to its UTM zone for example."));
}
