/* The temporary file of a join's sample set. The backend writes it, within temp_file_limit, and any thread reads it. */
#ifndef XP_PG_JOIN_TEMP_FILE_H
#define XP_PG_JOIN_TEMP_FILE_H

#include "pg/context.h"

#include "storage/fd.h"
#include "utils/resowner.h"

typedef struct XpJoinFile {
    XpTempFile core; /* first, so that its `write` can find the rest */
    XpContext *exec;
    ResourceOwner owner;
    File file; /* 0 until it is written */
} XpJoinFile;

/* It must stay in place for as long as the context does. */
void xp_temp_file_init(XpJoinFile *file, XpContext *exec);

/* After an error, PostgreSQL does this. */
void xp_temp_file_close(XpJoinFile *file);

#endif
