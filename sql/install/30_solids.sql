-- Solids: their measures, repair and Booleans.

CREATE TYPE xpred_solid_mass AS (volume float8, area float8, centroid @postgis@.geometry);
COMMENT ON TYPE xpred_solid_mass IS 'The volume, surface area and centroid of a solid';

CREATE FUNCTION xpred_mass(solid @postgis@.geometry) RETURNS xpred_solid_mass
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_mass(@postgis@.geometry)
    IS 'The volume, surface area and centroid of a solid, whichever way its faces turn';

CREATE TYPE xpred_defect AS (problem text, part int, other_part int, geom @postgis@.geometry);
COMMENT ON TYPE xpred_defect IS 'A defect of a surface, and where it is';

CREATE FUNCTION xpred_check(surface @postgis@.geometry) RETURNS SETOF xpred_defect
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 10;
COMMENT ON FUNCTION xpred_check(@postgis@.geometry)
    IS 'Each defect of a surface, with a geometry that shows where it is';

CREATE FUNCTION xpred_close(surface @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_close(@postgis@.geometry)
    IS 'The surface as a TIN Z, with every gap capped and every face turned outward';

CREATE FUNCTION xpred_repair(surface @postgis@.geometry, tolerance float8 DEFAULT 0) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_repair(@postgis@.geometry, float8)
    IS 'The solid that a damaged wireframe stands for';

CREATE FUNCTION xpred_triangulate(surface @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION xpred_triangulate(@postgis@.geometry) IS 'The faces of a surface, cut into triangles on their own vertices';

CREATE FUNCTION xpred_extrude(surface @postgis@.geometry, z float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_extrude(@postgis@.geometry, float8)
    IS 'The solid between an open surface and a level below or above it';

CREATE FUNCTION xpred_extrude(polygon @postgis@.geometry, z1 float8, z2 float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME', 'xpred_extrude_outline' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_extrude(@postgis@.geometry, float8, float8) IS 'The solid within an outline, between two levels';

CREATE FUNCTION xpred_intersection(a @postgis@.geometry, b @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_intersection(@postgis@.geometry, @postgis@.geometry)
    IS 'The solid that two solids share';

CREATE FUNCTION xpred_difference(a @postgis@.geometry, b @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_difference(@postgis@.geometry, @postgis@.geometry)
    IS 'The first solid, less the second';

CREATE FUNCTION xpred_exclusive(@postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c WINDOW IMMUTABLE PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_exclusive(@postgis@.geometry) IS 'The solid of a row, less those of all earlier rows in its partition';
