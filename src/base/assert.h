/*
 * Checks of the invariants that memory safety and exactness rest on.
 *
 * They are compiled in with -DXP_ASSERTS, as in the tests and the fuzzers. Otherwise a condition is only type-checked,
 * and never evaluated. Any thread may fail one, so a failure aborts, and raises no error.
 */
#ifndef XP_BASE_ASSERT_H
#define XP_BASE_ASSERT_H

_Noreturn void xp_assertion_failed(const char *condition, const char *file, int line);

#ifdef XP_ASSERTS
#define XP_ASSERT(condition) ((condition) ? (void)0 : xp_assertion_failed(#condition, __FILE__, __LINE__))
#else
#define XP_ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#endif
