/*
 * PostgreSQL may close its own descriptor whenever it is short of them, and does at an error, before our threads have
 * stopped. So those read through a copy, which the context closes after them.
 */
#include "pg/join/temp_file.h"

#include <fcntl.h>
#include <unistd.h>

#include "commands/tablespace.h"
#include "utils/wait_event.h"

static void close_copy(void *self)
{
    XpJoinFile *f = self;

    close(f->core.descriptor);
    ReleaseExternalFD();
    f->exec->release = NULL;
}

/* The file must outlast any subtransaction that the first write happens in. */
static void open_file(XpJoinFile *f)
{
    ResourceOwner before = CurrentResourceOwner;

    PrepareTempTablespaces();
    CurrentResourceOwner = f->owner;
    f->file = OpenTemporaryFile(false);
    CurrentResourceOwner = before;
    f->core.descriptor = fcntl(FileGetRawDesc(f->file), F_DUPFD_CLOEXEC, 0);
    if (f->core.descriptor < 0)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not open a temporary file of xpred: %m"));
    ReserveExternalFD();
    f->exec->release = close_copy;
    f->exec->owner = f;
}

static void write_at(XpTempFile *self, int64_t offset, const void *bytes, size_t size)
{
    XpJoinFile *f = (XpJoinFile *)self;

    if (!f->file)
        open_file(f);
    if (FileWrite(f->file, (char *)bytes, (int)size, offset, WAIT_EVENT_BUFFILE_WRITE) != (int)size)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not write a temporary file of xpred: %m"));
}

void xp_temp_file_init(XpJoinFile *file, XpContext *exec)
{
    *file = (XpJoinFile){{write_at}, exec, CurrentResourceOwner};
}

void xp_temp_file_close(XpJoinFile *file)
{
    if (file->file)
        FileClose(file->file);
    file->file = 0;
}
