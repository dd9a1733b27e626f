/*
 * Klee's measure problem: the volume, area and edge length of a union of any number of boxes.
 *
 * The leader splits space as a k-d tree would, until each cell has few enough boxes, and the pool measures those cells.
 * Boxes wait in pages, which go to a file when memory is short. The cells depend on neither threads nor memory, and
 * their masses are added exactly, so the result does not either.
 */
#ifndef XP_ALGO_MASS_UNION_H
#define XP_ALGO_MASS_UNION_H

#include "base/pool.h"
#include "algo/mass/union_cell.h"

#define XP_PAGE_BOXES 1024

/* Room for pages outside memory. Only the leader uses it. There is none if `write` is NULL. */
typedef struct XpPageFile {
    void (*write)(void *self, int64_t offset, const XpBox *boxes);
    void (*read)(void *self, int64_t offset, XpBox *boxes);
    void *self;
    int64_t page_count;
} XpPageFile;

/* Boxes in pages, all full but the last. All zeroes is an empty list. */
typedef struct XpBoxList {
    XP_VECTOR(struct XpBoxPage) pages;
    size_t count;
} XpBoxList;

/* Rectangles get this range of z, so that their area is a volume and their perimeter an area. */
#define XP_UNIT_HEIGHT ((XpBox){{0, 0, -1}, {0, 0, 2}})

/* Adds a whole page, or what will be the last. */
void xp_list_add(XpEnv *env, XpBoxList *list, XpPageFile *file, const XpBox *boxes, size_t count);

/* The boxes of a page. If they are in the file, they are read into `buffer`. */
const XpBox *xp_list_page(const XpBoxList *list, const XpPageFile *file, size_t page, XpBox *buffer);
void xp_list_release(XpBoxList *list);

typedef struct XpUnion {
    const XpBoxList *list; /* of whole pages */
    const XpBox *rest;     /* fewer than a page */
    size_t rest_count;
    XpBox bounds;
    int dims, threads;
    bool consume; /* the list's pages may be freed as they are used */
    XpPageFile *file;

    double *done; /* grows towards 1 */
} XpUnion;

/* Sets the volume, the area and the length. */
void xp_union_measure(XpEnv *env, const XpUnion *input, double *result);

#endif
