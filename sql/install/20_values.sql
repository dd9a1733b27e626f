-- The functions on two values.

CREATE FUNCTION xpred_predicate_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION xpred_predicate_support(internal)
    IS 'Planner support: joins, indexes and selectivity for the predicates';

CREATE FUNCTION xpred_intersects(a @postgis@.geometry, b @postgis@.geometry) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;
COMMENT ON FUNCTION xpred_intersects(@postgis@.geometry, @postgis@.geometry)
    IS 'Whether two geometries share a point in 2D, exactly';

CREATE FUNCTION xpred_intersects3d(a @postgis@.geometry, b @postgis@.geometry, solids text DEFAULT 'auto')
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;
COMMENT ON FUNCTION xpred_intersects3d(@postgis@.geometry, @postgis@.geometry, text)
    IS 'Whether two geometries share a point in 3D, exactly; solids is none, a, b, both or auto';

CREATE FUNCTION xpred_dwithin(a @postgis@.geometry, b @postgis@.geometry, radius float8) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;
COMMENT ON FUNCTION xpred_dwithin(@postgis@.geometry, @postgis@.geometry, float8)
    IS 'Whether two geometries are within a radius in 2D, exactly';

CREATE FUNCTION xpred_dwithin3d(a @postgis@.geometry, b @postgis@.geometry, radius float8, solids text DEFAULT 'auto')
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;
COMMENT ON FUNCTION xpred_dwithin3d(@postgis@.geometry, @postgis@.geometry, float8, text)
    IS 'Whether two geometries are within a radius in 3D, exactly';

CREATE FUNCTION xpred_distance(a @postgis@.geometry, b @postgis@.geometry, dims int DEFAULT NULL, solids text DEFAULT 'auto')
    RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 400;
COMMENT ON FUNCTION xpred_distance(@postgis@.geometry, @postgis@.geometry, int, text)
    IS 'The distance between two geometries, rounded up';

CREATE FUNCTION xpred_locate(point @postgis@.geometry, region @postgis@.geometry, dims int DEFAULT NULL) RETURNS text
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION xpred_locate(@postgis@.geometry, @postgis@.geometry, int)
    IS 'Where a point is with respect to a polygon or solid: inside, boundary or outside';

CREATE TYPE xpred_contact AS (a_part int, b_part int, kind text, measure float8, geom @postgis@.geometry);
COMMENT ON TYPE xpred_contact IS 'A contact of two parts';

CREATE FUNCTION xpred_contacts(
    a @postgis@.geometry, b @postgis@.geometry, dims int DEFAULT NULL, solids text DEFAULT 'auto')
    RETURNS SETOF xpred_contact
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 400 ROWS 2;
COMMENT ON FUNCTION xpred_contacts(@postgis@.geometry, @postgis@.geometry, int, text)
    IS 'Every contact of a part of a with a part of b';

CREATE TYPE xpred_interval AS (
    a_line int, from_measure float8, to_measure float8, length float8,
    starts_inside boolean, ends_inside boolean, geom @postgis@.geometry);
COMMENT ON TYPE xpred_interval IS 'A stretch of a line in or on a polygon or solid';

CREATE FUNCTION xpred_intervals(a @postgis@.geometry, b @postgis@.geometry, dims int DEFAULT NULL)
    RETURNS SETOF xpred_interval
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 400 ROWS 1;
COMMENT ON FUNCTION xpred_intervals(@postgis@.geometry, @postgis@.geometry, int)
    IS 'Every longest stretch of a line of a that is in or on the polygon or solid b';

CREATE TYPE xpred_overlap AS (size float8, a_fraction float8, b_fraction float8);
COMMENT ON TYPE xpred_overlap IS 'The area or volume that two geometries share';

CREATE FUNCTION xpred_overlay(a @postgis@.geometry, b @postgis@.geometry, dims int DEFAULT NULL)
    RETURNS SETOF xpred_overlap
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 ROWS 1;
COMMENT ON FUNCTION xpred_overlay(@postgis@.geometry, @postgis@.geometry, int)
    IS 'The area or volume that two polygons or solids share, if their interiors overlap';

CREATE FUNCTION xpred_orient(a @postgis@.geometry, b @postgis@.geometry, c @postgis@.geometry) RETURNS int
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION xpred_orient(@postgis@.geometry, @postgis@.geometry, @postgis@.geometry)
    IS 'The exact sign of det[a-c; b-c]';

CREATE FUNCTION xpred_orient(a @postgis@.geometry, b @postgis@.geometry, c @postgis@.geometry, d @postgis@.geometry)
    RETURNS int
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION xpred_orient(@postgis@.geometry, @postgis@.geometry, @postgis@.geometry, @postgis@.geometry)
    IS 'The exact sign of det[a-d; b-d; c-d]';
