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

-- Holes, blocks and sections.

CREATE FUNCTION xpred_desurvey(
    collar @postgis@.geometry, depths float8[], azimuths float8[], dips float8[], length float8 DEFAULT NULL,
    method text DEFAULT 'minimum_curvature', tolerance float8 DEFAULT 0.01)
    RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 500;
COMMENT ON FUNCTION xpred_desurvey(@postgis@.geometry, float8[], float8[], float8[], float8, text, float8)
    IS 'The path of a drill hole, with its depth as M, from its collar and its survey';

CREATE TYPE xpred_intercept AS (
    a_line int, from_measure float8, to_measure float8, length float8, starts_inside boolean, ends_inside boolean,
    entry_angle float8, exit_angle float8, true_thickness float8, geom @postgis@.geometry);
COMMENT ON TYPE xpred_intercept IS 'A stretch of a hole in a solid, with its angles and true thickness';

CREATE FUNCTION xpred_intercepts(line @postgis@.geometry, solid @postgis@.geometry) RETURNS SETOF xpred_intercept
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 400 ROWS 1;
COMMENT ON FUNCTION xpred_intercepts(@postgis@.geometry, @postgis@.geometry)
    IS 'Every longest stretch of a hole in or on a solid, with its angles and true thickness';

CREATE TYPE xpred_composite_row AS (from_measure float8, to_measure float8, sampled float8, grade float8);
COMMENT ON TYPE xpred_composite_row IS 'A step down a hole, with its sampled length and the mean grade of that';

CREATE FUNCTION xpred_composite(
    froms float8[], tos float8[], grades float8[], length float8,
    from_measure float8 DEFAULT NULL, to_measure float8 DEFAULT NULL)
    RETURNS SETOF xpred_composite_row
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 50;
COMMENT ON FUNCTION xpred_composite(float8[], float8[], float8[], float8, float8, float8)
    IS 'The length-weighted grades of samples, in even steps or over one range';

CREATE FUNCTION xpred_extrude(polygon @postgis@.geometry, z1 float8, z2 float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME', 'xpred_extrude_outline' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_extrude(@postgis@.geometry, float8, float8) IS 'The solid within an outline, between two levels';

CREATE FUNCTION xpred_block(x float8, y float8, z float8, dx float8, dy float8, dz float8, azimuth float8 DEFAULT 0)
    RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION xpred_block(float8, float8, float8, float8, float8, float8, float8)
    IS 'A block by its centre and size, with its Y axis turned to an azimuth';

CREATE TYPE gpu_blocks_row AS (
    b_key text, b_id bigint, i int, j int, k int, fraction float8, size float8, geom @postgis@.geometry);
COMMENT ON TYPE gpu_blocks_row IS 'A block of a model, and the share of it that a solid fills';

CREATE FUNCTION gpu_blocks(
    b regclass DEFAULT NULL, origin @postgis@.geometry DEFAULT NULL, size float8[] DEFAULT NULL, counts int[] DEFAULT NULL,
    azimuth float8 DEFAULT 0, b_key name DEFAULT NULL, b_query text DEFAULT NULL, on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_blocks_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_blocks(regclass, @postgis@.geometry, float8[], int[], float8, name, text, text)
    IS 'Every block of a regular model that a solid of b overlaps';

CREATE FUNCTION xpred_section(geom @postgis@.geometry, z float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_section(@postgis@.geometry, float8) IS 'The cut of a solid or a surface at a level';

CREATE FUNCTION xpred_section(geom @postgis@.geometry, line @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME', 'xpred_section_along' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_section(@postgis@.geometry, @postgis@.geometry)
    IS 'The vertical cut of a solid or a surface, by distance along a line and elevation';

CREATE FUNCTION xpred_project(geom @postgis@.geometry, line @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION xpred_project(@postgis@.geometry, @postgis@.geometry)
    IS 'A geometry by distance along a line and elevation, to be drawn on that section';

CREATE FUNCTION xpred_triangulate(surface @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION xpred_triangulate(@postgis@.geometry) IS 'The faces of a surface, cut into triangles on their own vertices';

CREATE TYPE xpred_cache_stats AS (objects bigint, bytes bigint, hits bigint, misses bigint, evictions bigint);
COMMENT ON TYPE xpred_cache_stats IS 'What the shared cache holds, and how it has served since the server started';

CREATE FUNCTION xpred_cache() RETURNS xpred_cache_stats
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_cache() IS 'The state of the prepared geometry that all sessions share';

CREATE FUNCTION xpred_cache_reset() RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_cache_reset() IS 'Empties the shared cache';
REVOKE EXECUTE ON FUNCTION xpred_cache_reset() FROM PUBLIC;
