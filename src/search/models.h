/* Searches and variograms, from the JSON that users write them in. Whatever is wrong is refused by its field's name. */
#ifndef XP_SEARCH_MODELS_H
#define XP_SEARCH_MODELS_H

#include "algo/estimate/estimator.h"
#include "algo/estimate/neighbourhood.h"
#include "exec/arguments.h"

/* Sets all but the reach. */
void xp_parse_search(XpArguments *arguments, const XpArgument *search, XpNeighbourhood *rule);
void xp_parse_variogram(XpArguments *arguments, const XpArgument *model, XpVariogram *variogram);

#endif
