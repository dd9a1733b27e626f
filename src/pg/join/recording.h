/* Rows in a temporary file, to be read again in the order in which they were written. A row is any bytes. */
#ifndef XP_PG_JOIN_RECORDING_H
#define XP_PG_JOIN_RECORDING_H

#include "pg/compat.h"

#include "lib/stringinfo.h"

typedef struct XpRecording XpRecording;

XpRecording *xp_recording_create(MemoryContext memory);

/* Takes NULL too. */
void xp_recording_end(XpRecording *recording);

/* With `continues`, the row is of the same object as the one before. All are added before the first rewind. */
void xp_recording_add(XpRecording *recording, const StringInfoData *row, bool continues);
void xp_recording_rewind(XpRecording *recording);

/* The next row, or NULL. It is aligned for any type, and stays in place until the next call. */
char *xp_recording_next(XpRecording *recording, bool *continues);

#endif
