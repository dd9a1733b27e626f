/* Where the large groups of an aggregate keep their boxes and rows: in memory on the budget, and beyond that in files.
 */
#ifndef XP_PG_FUNC_STORE_H
#define XP_PG_FUNC_STORE_H

#include "pg/context.h"

#include "storage/buffile.h"

#include "algo/mass/union.h"
#include "exec/region_set.h"

typedef struct XpStoreFile {
    BufFile *file; /* NULL until it is written */
    int64 position, size;
} XpStoreFile;

/* The groups of one memory context share it, and it lasts until that is reset. */
typedef struct XpStore {
    XpContext *exec;
    MemoryContext context;
    XpPageFile pages; /* it has no `write` if there can be no files */
    XpStoreFile box_file, row_file;
    struct XpStore *next, **link;
    MemoryContextCallback on_reset;
} XpStore;

XpStore *xp_store_of(FunctionCallInfo fcinfo);

/* Keeps a geometry as it is stored: in the aggregate's own memory if there is no store. */
XpSetMember xp_store_keep(XpStore *store, MemoryContext memory, Datum geometry);

/* The `read` of an XpRegionSet. */
void xp_store_read(XpStore *store, int64 offset, char *to, size_t size);

#endif
