#define XP_REAL double
#define XP_UNIT 0x1p-53
#define XP_UNDERFLOW 0x1p-1000
#define XP_BY_COLUMNS
#define XP_SUM xp_prisms_sum_53
#include "algo/mass/prisms.h"
