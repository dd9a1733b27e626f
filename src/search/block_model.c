#include "search/block_model.h"

#define LEAST_SIZE_SHARE 0x1p-40 /* of a model's coordinates, so that its planes are all apart */

const XpArgument *xp_three_argument(const XpArguments *arguments, const char *name, const char *what, const char *hint)
{
    const XpArgument *three = xp_argument(arguments, name);

    if (!three || three->count != 3)
        xp_refuse(arguments, hint, "%s must be %s", name, what);
    return three;
}

static void parse_origin(XpArguments *arguments, XpLattice *lattice)
{
    const XpArgument *origin =
        xp_three_argument(arguments, "origin", "a finite point with Z",
                          "Give the model's least corner, as in 'POINT Z (500000 7000000 -1200)'.");

    arguments->srid = origin->srid;
    for (int k = 0; k < 3; k++)
        lattice->origin[k] = origin->at[k] + 0.0;
}

static void parse_counts(const XpArguments *arguments, XpLattice *lattice)
{
    const XpArgument *counts = xp_three_argument(arguments, "counts", "three numbers",
                                                 "Give them along X, Y and Z, as in counts => '{200,300,80}'.");

    for (int k = 0; k < 3; k++) {
        lattice->counts[k] = (int32_t)counts->at[k];
        if (lattice->counts[k] < 1)
            xp_refuse(arguments, NULL, "counts must be positive, and along %c is %d", 'X' + k, lattice->counts[k]);
    }
}

static void parse_size(const XpArguments *arguments, const int32_t *parts, XpLattice *lattice)
{
    const XpArgument *sizes =
        xp_three_argument(arguments, "size", "three numbers", "Give them along X, Y and Z, as in size => '{10,10,5}'.");

    for (int k = 0; k < 3; k++) {
        double size = lattice->size[k] = sizes->at[k], reach = fabs(lattice->origin[k]) + size * lattice->counts[k];

        if (!(size > 0))
            xp_refuse(arguments, NULL, "size must be positive, and along %c is %.15g", 'X' + k, size);
        size /= parts ? parts[k] : 1;
        if (!(size > reach * LEAST_SIZE_SHARE && size > 1e-90 && size < 1e90))
            xp_refuse(arguments, NULL, "a block size of %.15g along %c is out of range at the model's coordinates",
                      size, 'X' + k);
    }
}

void xp_parse_block_model(XpArguments *arguments, const int32_t *parts, XpBlockModel *model)
{
    double azimuth = xp_number_argument(arguments, "azimuth", 0);

    model->is_boundless = !xp_argument(arguments, "counts");
    if (!model->is_boundless || xp_argument(arguments, "origin"))
        parse_origin(arguments, &model->lattice);
    if (!model->is_boundless)
        parse_counts(arguments, &model->lattice);
    parse_size(arguments, parts, &model->lattice);
    if (!isfinite(azimuth))
        xp_refuse(arguments, NULL, "azimuth must be finite");
    model->azimuth = xp_turn_of(azimuth);
    model->is_turned = model->azimuth.sin != 0 || model->azimuth.cos != 1;
    for (int k = 0; k < 2 && model->is_turned; k++) {
        model->pivot[k] = model->lattice.origin[k];
        model->lattice.origin[k] = 0;
    }
    for (int k = 0; k < 3; k++)
        model->lattice.steps[k] = xp_steps_of(model->lattice.origin[k], model->lattice.size[k]);
}
