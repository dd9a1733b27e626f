#include "exact/quad.h"

#define XP_REAL XpQuad
#define XP_UNIT 0x1p-113
#define XP_UNDERFLOW 0
#define XP_SUM xp_prisms_sum_113
#include "mass/prisms.h"
