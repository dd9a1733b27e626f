/* xpred_variogram: a model's value at an offset. */
#include "pg/arguments.h"
#include "pg/json.h"

#include "search/models.h"

PG_FUNCTION_INFO_V1(xpred_variogram);
Datum xpred_variogram(PG_FUNCTION_ARGS)
{
    static const char *const names[] = {"dx", "dy", "dz"};
    XpArgument model = xp_json_argument("model", PG_GETARG_DATUM(0));
    XpArguments arguments = xp_no_arguments();
    XpVariogram variogram;
    double offset[3];

    xp_parse_variogram(&arguments, &model, &variogram);
    for (int k = 0; k < 3; k++) {
        offset[k] = xp_argument_finite(fcinfo, k + 1, names[k], 0);
        if (fabs(offset[k]) > XP_MOST_LENGTH)
            XP_REFUSE(errmsg("%s is out of range", names[k]));
    }
    if (arguments.needs_dims[0] && offset[2] != 0)
        XP_REFUSE(errmsg("%s, but dz is not 0", arguments.needs_dims[0]), errhint(XP_DIMS_HINT));
    PG_RETURN_FLOAT8(xp_variogram_at(&variogram, offset));
}
