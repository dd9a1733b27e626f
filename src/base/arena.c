#include "base/arena.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define PAGE ((size_t)4 << 10)
#define HUGE_PAGE ((size_t)2 << 20)

typedef struct XpAllocation {
    struct XpAllocation *next, **link;
    XpArena *arena;
    size_t size; /* with this header */
} XpAllocation;

static bool try_charge(XpBudget *budget, size_t size)
{
    size_t limit = budget->limit, used = budget->used, peak = budget->peak;

    do {
        if (used > limit || size > limit - used) {
            budget->refused = used + XP_MIN(size, SIZE_MAX - used);
            return false;
        }
    } while (!atomic_compare_exchange_weak(&budget->used, &used, used + size));
    if (budget->parent && !try_charge(budget->parent, size)) {
        budget->used -= size;
        return false;
    }
    while (used + size > peak && !atomic_compare_exchange_weak(&budget->peak, &peak, used + size))
        continue;
    return true;
}

void xp_budget_charge(XpEnv *env, XpBudget *budget, size_t size)
{
    if (!try_charge(budget, size))
        xp_fail(env, XP_OVER_LIMIT);
}

void xp_budget_refund(XpBudget *budget, size_t size)
{
    for (; budget; budget = budget->parent) {
        XP_ASSERT(budget->used >= size);
        budget->used -= size;
    }
}

/* A limit can be lowered below what is in use. */
size_t xp_budget_left(const XpBudget *budget)
{
    size_t left = SIZE_MAX;

    for (; budget; budget = budget->parent) {
        size_t limit = budget->limit, used = budget->used;

        left = XP_MIN(left, limit - XP_MIN(used, limit));
    }
    return left;
}

void xp_advise_huge_pages(void *memory, size_t size)
{
#ifdef MADV_HUGEPAGE
    size_t before = -(uintptr_t)memory % PAGE;

    if (size >= HUGE_PAGE)
        madvise((char *)memory + before, size - before, MADV_HUGEPAGE);
#endif
}

/* Large allocations are mapped, so that they can have huge pages, and go back to the system when freed. */
static XpAllocation *system_alloc(size_t size)
{
    if (size < HUGE_PAGE)
        return malloc(size);

    void *allocation = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (allocation == MAP_FAILED)
        return NULL;
    xp_advise_huge_pages(allocation, size);
    return allocation;
}

static void system_free(XpAllocation *allocation)
{
    allocation->arena->bytes -= allocation->size;
    xp_budget_refund(allocation->arena->budget, allocation->size);
    if (allocation->size < HUGE_PAGE)
        free(allocation);
    else
        munmap(allocation, allocation->size);
}

void xp_arena_init(XpArena *arena, XpBudget *budget)
{
    *arena = (XpArena){.budget = budget, .lock = PTHREAD_MUTEX_INITIALIZER};
}

void xp_arena_init_child(XpArena *child, XpArena *parent)
{
    xp_arena_init(child, parent->budget);
    pthread_mutex_lock(&parent->lock);
    child->sibling = parent->children;
    parent->children = child;
    pthread_mutex_unlock(&parent->lock);
}

XpArena *xp_arena_create(XpEnv *env)
{
    XpArena *arena = XP_NEW(env, XpArena, 1);

    xp_arena_init_child(arena, env->arena);
    return arena;
}

/* If the host unwinds past this, the arena goes with its parent. */
XpStatus xp_try_in_arena(XpEnv *env, void (*body)(void *), void *argument)
{
    XpArena *parent = env->arena, *own = xp_arena_create(env);

    env->arena = own;

    XpStatus status = xp_try(env, body, argument);

    env->arena = parent;
    xp_arena_clear(own);
    pthread_mutex_lock(&parent->lock);
    for (XpArena **link = &parent->children; *link; link = &(*link)->sibling)
        if (*link == own) {
            *link = own->sibling;
            break;
        }
    pthread_mutex_unlock(&parent->lock);
    xp_free(own);
    return status;
}

void xp_arena_clear(XpArena *arena)
{
    for (; arena->children; arena->children = arena->children->sibling)
        xp_arena_clear(arena->children);
    if (!arena->allocations)
        return;
    for (XpAllocation *allocation = arena->allocations, *next; allocation; allocation = next) {
        next = allocation->next;
        system_free(allocation);
    }
    arena->allocations = NULL;
    memset(arena->slabs, 0, sizeof arena->slabs);
}

void *xp_alloc(XpEnv *env, XpArena *arena, size_t size)
{
    size += sizeof(XpAllocation);
    xp_budget_charge(env, arena->budget, size);

    XpAllocation *allocation = system_alloc(size);

    if (!allocation) {
        xp_budget_refund(arena->budget, size);
        xp_fail(env, XP_OUT_OF_MEMORY);
    }
    pthread_mutex_lock(&arena->lock);
    *allocation = (XpAllocation){.next = arena->allocations, .link = &arena->allocations, .arena = arena, .size = size};
    if (allocation->next)
        allocation->next->link = &allocation->next;
    arena->allocations = allocation;
    arena->bytes += size;
    pthread_mutex_unlock(&arena->lock);
    return allocation + 1;
}

void *xp_fault_in(XpEnv *env, void *memory, size_t size)
{
    for (size_t offset = 0; size >= HUGE_PAGE && offset < size; offset += PAGE) {
        ((volatile char *)memory)[offset] = 0;
        if (offset % HUGE_PAGE == 0)
            xp_poll(env);
    }
    return memory;
}

void *xp_alloc_zero(XpEnv *env, XpArena *arena, size_t size)
{
    void *memory = xp_alloc(env, arena, size);

    /* Mapped allocations come zeroed. */
    return size < HUGE_PAGE ? memset(memory, 0, size) : xp_fault_in(env, memory, size);
}

void xp_free(void *memory)
{
    if (!memory)
        return;

    XpAllocation *allocation = (XpAllocation *)memory - 1;

    pthread_mutex_lock(&allocation->arena->lock);
    *allocation->link = allocation->next;
    if (allocation->next)
        allocation->next->link = allocation->link;
    pthread_mutex_unlock(&allocation->arena->lock);
    system_free(allocation);
}

/* Slabs grow with the arena, so that what lies unused stays a small share of it and of the budget. */
static size_t next_slab_size(const XpArena *arena)
{
    size_t size = XP_MIN(arena->bytes, arena->budget->limit / 64);

    if (size >= HUGE_PAGE)
        return XP_MIN(size / HUGE_PAGE, 4) * HUGE_PAGE - sizeof(XpAllocation);
    return XP_MAX(size / 4, 1024);
}

void *xp_arena_alloc(XpEnv *env, XpArena *arena, size_t size)
{
    XpSlab *slab = &arena->slabs[env->thread % XP_SLABS];
    char *memory = NULL;

    size = (size + 15) & ~(size_t)15;
    pthread_mutex_lock(&arena->lock);
    if (size < slab->left) {
        memory = slab->at;
        *slab = (XpSlab){memory + size, slab->left - size};
    }
    pthread_mutex_unlock(&arena->lock);
    if (memory)
        return memory;

    size_t slab_size = next_slab_size(arena);

    if (size > slab_size / 2)
        return xp_fault_in(env, xp_alloc(env, arena, size), size);
    memory = xp_alloc(env, arena, slab_size);
    pthread_mutex_lock(&arena->lock);
    *slab = (XpSlab){memory + size, slab_size - size};
    pthread_mutex_unlock(&arena->lock);
    return memory;
}

void *xp_arena_copy(XpEnv *env, XpArena *arena, const void *source, size_t size)
{
    void *copy = xp_arena_alloc(env, arena, size);

    return size ? memcpy(copy, source, size) : copy;
}
