#include "pg/func/store.h"

#include "pg/cache/workspace.h"
#include "pg/input/detoast.h"

#include "io/pglz.h"

#define PAGE_BYTES ((int64)(XP_PAGE_BOXES * sizeof(XpBox)))
#define ROWS_SHARE 4 /* of the limit. The rest is for the work on them. */

static XpStore *stores;

static void seek(XpStoreFile *f, int64 offset)
{
    if (f->position != offset &&
        (BufFileSeekBlock(f->file, offset / BLCKSZ) != 0 || BufFileSeek(f->file, 0, offset % BLCKSZ, SEEK_CUR) != 0))
        ereport(ERROR, errcode_for_file_access(), errmsg("could not seek in a temporary file of xpred"));
    f->position = offset;
}

static void append(const XpStore *store, XpStoreFile *f, const void *bytes, size_t size)
{
    if (!f->file) {
        MemoryContext before = MemoryContextSwitchTo(store->context);

        f->file = BufFileCreateTemp(false);
        MemoryContextSwitchTo(before);
    }
    seek(f, f->size);
    BufFileWrite(f->file, (void *)bytes, size);
    f->position = f->size += (int64)size;
}

static void read_at(XpStoreFile *f, int64 offset, void *to, size_t size)
{
    seek(f, offset);
    if (BufFileRead(f->file, to, size) != size)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not read a temporary file of xpred"));
    f->position += (int64)size;
}

static void write_page(void *self, int64_t offset, const XpBox *boxes)
{
    XpStore *store = self;

    XP_ASSERT(offset * PAGE_BYTES == store->box_file.size);
    append(store, &store->box_file, boxes, PAGE_BYTES);
}

static void read_page(void *self, int64_t offset, XpBox *boxes)
{
    read_at(&((XpStore *)self)->box_file, offset * PAGE_BYTES, boxes, PAGE_BYTES);
}

void xp_store_read(XpStore *store, int64 offset, char *to, size_t size)
{
    read_at(&store->row_file, offset, to, size);
}

static void close_files(Datum argument)
{
    XpStore *store = (XpStore *)DatumGetPointer(argument);

    if (store->box_file.file)
        BufFileClose(store->box_file.file);
    if (store->row_file.file)
        BufFileClose(store->row_file.file);
    store->box_file = store->row_file = (XpStoreFile){0};
}

static void forget_store(void *argument)
{
    XpStore *store = argument;

    *store->link = store->next;
    if (store->next)
        store->next->link = store->link;
}

XpStore *xp_store_of(FunctionCallInfo fcinfo)
{
    MemoryContext context;
    int kind = AggCheckCallContext(fcinfo, &context);
    XpStore *store = stores;

    while (store && store->context != context)
        store = store->next;
    if (store)
        return store;
    store = MemoryContextAlloc(context, sizeof *store);
    *store = (XpStore){xp_context_create(context),
                       context,
                       {write_page, read_page, store, 0},
                       .next = stores,
                       .link = &stores,
                       .on_reset = {.func = forget_store, .arg = store}};
    store->exec->culprit = "the union";
    if (stores)
        stores->link = &store->next;
    stores = store;
    MemoryContextRegisterResetCallback(context, &store->on_reset);

    /* A window gives no notice before it resets its memory, so there all must fit in the limit. */
    if (kind == AGG_CONTEXT_AGGREGATE)
        AggRegisterCallback(fcinfo, close_files, PointerGetDatum(store));
    else
        store->pages.write = NULL;
    return store;
}

/* xp_stored_take needs a header's worth of room before the bytes, and pglz some slack after them. */
XpSetMember xp_store_keep(XpStore *store, MemoryContext memory, Datum geometry)
{
    XpStoredValue value = xp_stored_open(geometry);
    size_t size = value.packed_size ? value.packed_size : value.size;
    size_t room = VARHDRSZ + size + (value.packed_size ? XP_PGLZ_SLACK : 0);
    bool spills = store && store->pages.write &&
                  store->exec->budget.used + room > xp_budget_share(&store->exec->budget) / ROWS_SHARE;
    XpSetMember member = {{NULL, value.size, value.packed_size}, spills ? store->row_file.size : 0};

    if (store && !store->pages.write)
        xp_workspace_yield(2 * room);

    char *buffer = !store || spills ? MemoryContextAllocHuge(memory, room)
                                    : xp_arena_alloc(&store->exec->env, &store->exec->arena, room);

    xp_stored_take(value, buffer + VARHDRSZ);
    if (spills) {
        append(store, &store->row_file, buffer + VARHDRSZ, size);
        pfree(buffer);
    } else {
        member.stored.bytes = buffer + VARHDRSZ;
    }
    return member;
}
