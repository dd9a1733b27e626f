-- The table functions. They are PARALLEL UNSAFE because a query argument may call anything.
-- Once released, a row type keeps just its columns: one more would break INSERT ... SELECT *.

CREATE FUNCTION xpred_table_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION xpred_table_support(internal) IS 'Planner support: the rows and cost of a table function';

CREATE TYPE gpu_intersect_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    a_part int, b_part int, kind text, measure float8, geom @postgis@.geometry);
COMMENT ON TYPE gpu_intersect_row IS 'A contact of two parts, with the keys of their objects';

CREATE FUNCTION gpu_intersect(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop', solids text DEFAULT 'auto')
    RETURNS SETOF gpu_intersect_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_intersect(regclass, regclass, name, name, text, text, int, text, text)
    IS 'Every contact of a part of a with a part of b';

CREATE TYPE gpu_pairs_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint);
COMMENT ON TYPE gpu_pairs_row IS 'The keys of two objects that meet';

CREATE FUNCTION gpu_pairs(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop', solids text DEFAULT 'auto')
    RETURNS SETOF gpu_pairs_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_pairs(regclass, regclass, name, name, text, text, int, text, text)
    IS 'Every pair of objects that meet';

CREATE TYPE gpu_locate_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    a_part int, location text, owner boolean);
COMMENT ON TYPE gpu_locate_row IS 'A point in or on a polygon or solid, with their keys';

CREATE FUNCTION gpu_locate(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_locate_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_locate(regclass, regclass, name, name, text, text, int, text)
    IS 'Every point of a that is in or on a polygon or solid of b';

CREATE TYPE gpu_intervals_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    a_line int, from_measure float8, to_measure float8, length float8,
    starts_inside boolean, ends_inside boolean, geom @postgis@.geometry);
COMMENT ON TYPE gpu_intervals_row IS 'A stretch of a line in or on a polygon or solid, with their keys';

CREATE FUNCTION gpu_intervals(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_intervals_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_intervals(regclass, regclass, name, name, text, text, int, text)
    IS 'Every longest stretch of a line of a that is in or on a polygon or solid of b';

CREATE TYPE gpu_overlay_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    size float8, a_fraction float8, b_fraction float8);
COMMENT ON TYPE gpu_overlay_row IS 'The area or volume that two objects share, with their keys';

CREATE FUNCTION gpu_overlay(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_overlay_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_overlay(regclass, regclass, name, name, text, text, int, text)
    IS 'The area or volume shared by every pair of polygons or solids that overlap';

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
