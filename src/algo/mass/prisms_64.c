#define XP_REAL long double
#define XP_UNIT 0x1p-64
#define XP_UNDERFLOW 0
#define XP_SUM xp_prisms_sum_64
#include "algo/mass/prisms.h"
