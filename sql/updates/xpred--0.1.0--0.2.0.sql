COMMENT ON FUNCTION xpred_intersects3d(@postgis@.geometry, @postgis@.geometry, text)
    IS 'Whether two geometries share a point in 3D, exactly; solids is none, a, b, both or auto';

-- Booleans and repair.

CREATE FUNCTION xpred_intersection(a @postgis@.geometry, b @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_intersection(@postgis@.geometry, @postgis@.geometry)
    IS 'The solid that two solids share';

CREATE FUNCTION xpred_difference(a @postgis@.geometry, b @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_difference(@postgis@.geometry, @postgis@.geometry)
    IS 'The first solid, less the second';

CREATE FUNCTION xpred_union(a @postgis@.geometry, b @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_union(@postgis@.geometry, @postgis@.geometry)
    IS 'The solid that two solids make together';

CREATE FUNCTION xpred_repair(surface @postgis@.geometry, tolerance float8 DEFAULT 0) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_repair(@postgis@.geometry, float8)
    IS 'The solid that a damaged wireframe stands for';

CREATE FUNCTION xpred_extrude(surface @postgis@.geometry, z float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_extrude(@postgis@.geometry, float8)
    IS 'The solid between an open surface and a level below or above it';

CREATE FUNCTION xpred_exclusive(@postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c WINDOW IMMUTABLE PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_exclusive(@postgis@.geometry) IS 'The solid of a row, less those of all earlier rows in its partition';

CREATE FUNCTION xpred_union_add_solid(internal, @postgis@.geometry) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add_solid(internal, @postgis@.geometry) IS 'A step of xpred_union';

CREATE FUNCTION xpred_union_build(internal) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_union_build(internal) IS 'The final step of xpred_union';

CREATE AGGREGATE xpred_union(@postgis@.geometry) (
    SFUNC = xpred_union_add_solid, STYPE = internal, SSPACE = 8192, FINALFUNC = xpred_union_build, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union(@postgis@.geometry) IS 'The solid that any number of solids make together';

COMMENT ON AGGREGATE xpred_union_mass(@postgis@.geometry)
    IS 'The volume, surface area and edge length of a union of solids, or the area and perimeter of one of polygons';

-- Distance.

CREATE FUNCTION xpred_distance(a @postgis@.geometry, b @postgis@.geometry, dims int DEFAULT NULL, solids text DEFAULT 'auto')
    RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 400;
COMMENT ON FUNCTION xpred_distance(@postgis@.geometry, @postgis@.geometry, int, text)
    IS 'The distance between two geometries, rounded up';

CREATE FUNCTION xpred_dwithin(a @postgis@.geometry, b @postgis@.geometry, radius float8) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;
COMMENT ON FUNCTION xpred_dwithin(@postgis@.geometry, @postgis@.geometry, float8)
    IS 'Whether two geometries are within a radius in 2D, exactly';

CREATE FUNCTION xpred_dwithin3d(a @postgis@.geometry, b @postgis@.geometry, radius float8, solids text DEFAULT 'auto')
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;
COMMENT ON FUNCTION xpred_dwithin3d(@postgis@.geometry, @postgis@.geometry, float8, text)
    IS 'Whether two geometries are within a radius in 3D, exactly';

CREATE TYPE gpu_within_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    distance float8, a_measure float8, b_measure float8, geom @postgis@.geometry);
COMMENT ON TYPE gpu_within_row IS 'The shortest line between two objects, with their keys';

CREATE FUNCTION gpu_within(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, radius float8 DEFAULT NULL,
    a_key name DEFAULT NULL, b_key name DEFAULT NULL, a_query text DEFAULT NULL, b_query text DEFAULT NULL,
    dims int DEFAULT NULL, on_error text DEFAULT 'stop', solids text DEFAULT 'auto')
    RETURNS SETOF gpu_within_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_within(regclass, regclass, float8, name, name, text, text, int, text, text)
    IS 'Every pair of objects within a radius';

CREATE TYPE gpu_nearest_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    rank int, distance float8, a_measure float8, b_measure float8, geom @postgis@.geometry);
COMMENT ON TYPE gpu_nearest_row IS 'The shortest line from an object to one of its nearest, with their keys';

CREATE FUNCTION gpu_nearest(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, k int DEFAULT 1, radius float8 DEFAULT NULL,
    a_key name DEFAULT NULL, b_key name DEFAULT NULL, a_query text DEFAULT NULL, b_query text DEFAULT NULL,
    dims int DEFAULT NULL, on_error text DEFAULT 'stop', solids text DEFAULT 'auto', signed boolean DEFAULT false)
    RETURNS SETOF gpu_nearest_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_nearest(regclass, regclass, int, float8, name, name, text, text, int, text, text, boolean)
    IS 'For each object of a, its k nearest of b';
