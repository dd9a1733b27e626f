#include "pg/join/recording.h"

#include "storage/buffile.h"

/* In the file, each row follows its header. */
typedef struct Header {
    uint32 size : 31, continues : 1;
} Header;

struct XpRecording {
    BufFile *file;
    StringInfoData row; /* the latest that was read */
};

XpRecording *xp_recording_create(MemoryContext memory)
{
    MemoryContext before = MemoryContextSwitchTo(memory);
    XpRecording *recording = palloc(sizeof *recording);

    recording->file = BufFileCreateTemp(false);
    initStringInfo(&recording->row);
    MemoryContextSwitchTo(before);
    return recording;
}

void xp_recording_end(XpRecording *recording)
{
    if (!recording)
        return;
    BufFileClose(recording->file);
    pfree(recording->row.data);
    pfree(recording);
}

void xp_recording_add(XpRecording *recording, const StringInfoData *row, bool continues)
{
    Header header = {row->len, continues};

    BufFileWrite(recording->file, &header, sizeof header);
    BufFileWrite(recording->file, row->data, row->len);
}

void xp_recording_rewind(XpRecording *recording)
{
    if (BufFileSeek(recording->file, 0, 0, SEEK_SET) != 0)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not rewind a temporary file of xpred"));
}

char *xp_recording_next(XpRecording *recording, bool *continues)
{
    Header header;

    CHECK_FOR_INTERRUPTS();
    if (BufFileRead(recording->file, &header, sizeof header) != sizeof header)
        return NULL;
    enlargeStringInfo(&recording->row, header.size);
    if (BufFileRead(recording->file, recording->row.data, header.size) != header.size)
        elog(ERROR, "unexpected end of a temporary file of xpred");
    *continues = header.continues;
    return recording->row.data;
}
