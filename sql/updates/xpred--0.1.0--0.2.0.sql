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
