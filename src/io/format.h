/*
 * PostGIS's stored format, which is the same from 3.0 to 3.6 and has no installed header.
 *
 * After the varlena header come the SRID (3 bytes, big-endian, 21 bits signed) and a byte of flags; 8 bytes of extended
 * flags, if flagged; a float32 box, if flagged; then a body. A body is a uint32 type, a uint32 count, and:
 *
 *   point, line, triangle   `count` vertices, each 2 to 4 doubles
 *   polygon                 a uint32 length for each of `count` rings, padded to 8 bytes, then all their vertices
 *   collection              `count` bodies
 */
#ifndef XP_IO_FORMAT_H
#define XP_IO_FORMAT_H

enum {
    XP_FLAG_Z = 0x01,
    XP_FLAG_M = 0x02,
    XP_FLAG_BOX = 0x04,
    XP_FLAG_GEODETIC = 0x08,
    XP_FLAG_EXTENDED = 0x10, /* in version 1, "read only" */
    XP_FLAG_SOLID_V1 = 0x20,
    XP_FLAG_VERSION_2 = 0x40,
};

#define XP_EXTENDED_SOLID 1 /* among the extended flags */

typedef enum XpStoredType {
    XP_STORED_POINT = 1,
    XP_STORED_LINE,
    XP_STORED_POLYGON,
    XP_STORED_MULTIPOINT,
    XP_STORED_MULTILINE,
    XP_STORED_MULTIPOLYGON,
    XP_STORED_COLLECTION,
    XP_STORED_CIRCULAR_STRING,
    XP_STORED_COMPOUND_CURVE,
    XP_STORED_CURVE_POLYGON,
    XP_STORED_MULTICURVE,
    XP_STORED_MULTISURFACE,
    XP_STORED_POLYHEDRAL_SURFACE,
    XP_STORED_TRIANGLE,
    XP_STORED_TIN,
} XpStoredType;

#endif
