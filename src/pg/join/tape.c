#include "pg/join/tape.h"

#include "base/assert.h"

#define READ_BUFFER ((size_t)8 * BLCKSZ)

/* On a tape, each record's bytes follow its header. */
typedef struct Header {
    uint32 size : 31, continues : 1;
    float lo, hi;
} Header;

void xp_tape_file_init(XpTapeFile *file, MemoryContext memory)
{
    MemoryContext before = MemoryContextSwitchTo(memory);

    *file = (XpTapeFile){memory, CurrentResourceOwner};
    initStringInfo(&file->latest);
    MemoryContextSwitchTo(before);
}

void xp_tape_file_close(XpTapeFile *file)
{
    if (file->set)
        LogicalTapeSetClose(file->set);
    file->set = NULL;
}

/* The file must outlast any subtransaction that the first write happens in. */
static void open_file(XpTapeFile *file)
{
    ResourceOwner before = CurrentResourceOwner;

    CurrentResourceOwner = file->owner;
    file->set = LogicalTapeSetCreate(false, NULL, -1);
    CurrentResourceOwner = before;
}

void xp_tape_write(XpTapeFile *file, XpTape *tape, XpRecord record)
{
    MemoryContext before = MemoryContextSwitchTo(file->memory);
    Header header = {record.size, record.continues, record.lo, record.hi};

    XP_ASSERT(tape->state == XP_TAPE_WRITING);
    if (!file->set)
        open_file(file);
    if (!tape->pages)
        tape->pages = LogicalTapeCreate(file->set);
    LogicalTapeWrite(tape->pages, &header, sizeof header);
    LogicalTapeWrite(tape->pages, record.bytes, record.size);
    MemoryContextSwitchTo(before);
}

static bool read_record(XpTapeFile *file, XpTape *tape, XpRecord *record)
{
    Header header;

    if (tape->state == XP_TAPE_WRITING) {
        LogicalTapeRewindForRead(tape->pages, READ_BUFFER);
        tape->state = XP_TAPE_READING;
    }
    if (LogicalTapeRead(tape->pages, &header, sizeof header) != sizeof header)
        return false;
    enlargeStringInfo(&file->latest, header.size);
    if (LogicalTapeRead(tape->pages, file->latest.data, header.size) != header.size)
        elog(ERROR, "unexpected end of a temporary file of xpred");
    *record = (XpRecord){file->latest.data, header.size, header.continues, header.lo, header.hi};
    return true;
}

bool xp_tape_read(XpTapeFile *file, XpTape *tape, XpRecord *record)
{
    CHECK_FOR_INTERRUPTS();

    MemoryContext before = MemoryContextSwitchTo(file->memory);
    bool found = tape->pages && read_record(file, tape, record);

    if (!found && tape->state == XP_TAPE_READING) {
        LogicalTapeClose(tape->pages);
        *tape = (XpTape){0};
    }
    MemoryContextSwitchTo(before);
    return found;
}

void xp_tape_rewind(XpTapeFile *file, XpTape *tape)
{
    MemoryContext before = MemoryContextSwitchTo(file->memory);

    XP_ASSERT(tape->state != XP_TAPE_READING);
    if (tape->pages && tape->state == XP_TAPE_FROZEN)
        LogicalTapeRewindForRead(tape->pages, BLCKSZ);
    else if (tape->pages)
        LogicalTapeFreeze(tape->pages, NULL);
    tape->state = XP_TAPE_FROZEN;
    MemoryContextSwitchTo(before);
}

XpSpill *xp_spill_create(MemoryContext parent)
{
    MemoryContext memory = AllocSetContextCreate(parent, "xpred spill", ALLOCSET_SMALL_SIZES);
    XpSpill *spill = MemoryContextAllocZero(memory, sizeof *spill);

    xp_tape_file_init(&spill->file, memory);
    return spill;
}

void xp_spill_end(XpSpill *spill)
{
    if (!spill)
        return;
    xp_tape_file_close(&spill->file);
    MemoryContextDelete(spill->file.memory);
}

char *xp_spill_read(XpSpill *spill, bool *continues)
{
    XpRecord record = {0};

    xp_tape_read(&spill->file, &spill->tape, &record);
    *continues = record.continues;
    return record.bytes;
}
