/*
 * The backend's handles on the shared cache. Mapping its pages costs more than a look-up does, so one handle is kept
 * from call to call. It is closed after a few idle seconds, since it keeps evicted files on the disk.
 */
#ifndef XP_PG_CACHE_HANDLE_H
#define XP_PG_CACHE_HANDLE_H

#include "base/shared_cache.h"

/* Notes which build of the library this is, while it is loaded. */
void xp_cache_handle_install(void);

/* NULL if the cache cannot be had. That may be released too. */
XpSharedCache *xp_cache_handle_acquire(void);
void xp_cache_handle_release(XpSharedCache *cache);

#endif
