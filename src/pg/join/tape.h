/*
 * Records in a temporary file: the one format in which a join spills. A tape is written, and then read in that order.
 * The tapes of one file reuse each other's pages as they are read (PostgreSQL's logtape.c).
 */
#ifndef XP_PG_JOIN_TAPE_H
#define XP_PG_JOIN_TAPE_H

#include "pg/compat.h"

#include "lib/stringinfo.h"
#include "utils/logtape.h"
#include "utils/resowner.h"

typedef struct XpRecord {
    char *bytes; /* when read: aligned for any type, and in place until the next is read from the file */
    uint32 size;
    bool continues; /* the object of the record before */
    float lo, hi;   /* for a sweep: the range of that object */
} XpRecord;

typedef struct XpTapeFile {
    MemoryContext memory;
    ResourceOwner owner;
    LogicalTapeSet *set; /* NULL until something is written */
    StringInfoData latest;
} XpTapeFile;

/* All zeroes is an empty tape. */
typedef struct XpTape {
    LogicalTape *pages;
    enum { XP_TAPE_WRITING, XP_TAPE_READING, XP_TAPE_FROZEN } state;
} XpTape;

void xp_tape_file_init(XpTapeFile *file, MemoryContext memory);

/* Its tapes are then void, and new ones may be written. */
void xp_tape_file_close(XpTapeFile *file);

void xp_tape_write(XpTapeFile *file, XpTape *tape, XpRecord record);

/* Returns false at the end. Unless it has been rewound, the tape is then empty, and may be written again. */
bool xp_tape_read(XpTapeFile *file, XpTape *tape, XpRecord *record);

/* Ends the writing of a tape that is to be read more than once, or goes back to its start. */
void xp_tape_rewind(XpTapeFile *file, XpTape *tape);

/* A file of one tape. */
typedef struct XpSpill {
    XpTapeFile file;
    XpTape tape;
} XpSpill;

XpSpill *xp_spill_create(MemoryContext parent);

/* Takes NULL too. */
void xp_spill_end(XpSpill *spill);

static inline void xp_spill_write(XpSpill *spill, const StringInfoData *row, bool continues)
{
    xp_tape_write(&spill->file, &spill->tape, (XpRecord){row->data, row->len, continues});
}

static inline void xp_spill_rewind(XpSpill *spill)
{
    xp_tape_rewind(&spill->file, &spill->tape);
}

/* NULL at the end. */
char *xp_spill_read(XpSpill *spill, bool *continues);

#endif
