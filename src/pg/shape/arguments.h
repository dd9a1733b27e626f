/* The geometry arguments and results that the functions on sheets and built shapes share. */
#ifndef XP_PG_SHAPE_ARGUMENTS_H
#define XP_PG_SHAPE_ARGUMENTS_H

#include "pg/arguments.h"
#include "pg/func/build.h"
#include "pg/func/call.h"
#include "pg/rows.h"

#include "algo/sheet/sheet.h"
#include "geom/strings.h"

/* Starts a call whose surfaces are cached as meshes. */
XpCall *xp_call_enter_surfaces(FunctionCallInfo fcinfo);

/* Decodes an operand of faces that has been opened, and is not empty. */
XpPrepared *xp_operand_mesh(XpCall *call, XpOperand *operand);

/* Raises an error if the mesh is no sheet. */
const XpSheet *xp_require_sheet(XpEnv *env, XpPrepared *mesh, const char *name);

/* Polygons in plan, united, in b's scratch; or NULL if they are empty. With no SRID they have that of the call. */
XpPrepared *xp_read_outline(XpCall *call, Datum geometry, const char *name);

/* Points, lines and faces as one geometry: a collection if there are several kinds. It has those that the operand had.
 */
Datum xp_strings_datum(const XpStrings *strings, const XpOutputGeometry *faces, const XpSpace *space,
                       const XpOperand *like);

#endif
