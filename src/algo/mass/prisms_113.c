#include "exact/float128.h"

#define XP_REAL XpFloat128
#define XP_UNIT 0x1p-113
#define XP_UNDERFLOW 0
#define XP_SUM xp_prisms_sum_113
#include "algo/mass/prisms.h"
