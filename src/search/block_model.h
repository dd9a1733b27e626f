/* A regular block model, as the arguments origin, size, counts and azimuth give it. */
#ifndef XP_SEARCH_BLOCK_MODEL_H
#define XP_SEARCH_BLOCK_MODEL_H

#include "algo/mass/lattice.h"
#include "exec/arguments.h"

/* With `parts`, each block is to be split into so many along each axis. It may be NULL. */
void xp_parse_block_model(XpArguments *arguments, const int32_t *parts, XpBlockModel *model);

/* An argument that must be three numbers, or a point. */
const XpArgument *xp_three_argument(const XpArguments *arguments, const char *name, const char *what, const char *hint);

#endif
