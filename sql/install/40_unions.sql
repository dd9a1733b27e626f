-- Unions: of two solids, of many, and their size alone.

CREATE FUNCTION xpred_union_add_solid(internal, @postgis@.geometry) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add_solid(internal, @postgis@.geometry) IS 'A step of xpred_union';

CREATE FUNCTION xpred_union_build(internal) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_union_build(internal) IS 'The final step of xpred_union';

CREATE FUNCTION xpred_union(a @postgis@.geometry, b @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_union(@postgis@.geometry, @postgis@.geometry)
    IS 'The solid that two solids make together';

CREATE AGGREGATE xpred_union(@postgis@.geometry) (
    SFUNC = xpred_union_add_solid, STYPE = internal, SSPACE = 8192, FINALFUNC = xpred_union_build, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union(@postgis@.geometry) IS 'The solid that any number of solids make together';

CREATE TYPE xpred_union_size AS (volume float8, area float8, length float8);
COMMENT ON TYPE xpred_union_size IS 'The volume, surface area and edge length of a union of boxes';

CREATE FUNCTION xpred_union_final(internal) RETURNS xpred_union_size
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_final(internal) IS 'The final step of xpred_union_mass';

CREATE FUNCTION xpred_union_add(internal, @postgis@.box3d) RETURNS internal
    AS 'MODULE_PATHNAME', 'xpred_union_add_box3d' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add(internal, @postgis@.box3d) IS 'A step of xpred_union_mass';

CREATE FUNCTION xpred_union_add(internal, @postgis@.box2d) RETURNS internal
    AS 'MODULE_PATHNAME', 'xpred_union_add_box2d' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add(internal, @postgis@.box2d) IS 'A step of xpred_union_mass';

CREATE FUNCTION xpred_union_add(internal, @postgis@.geometry) RETURNS internal
    AS 'MODULE_PATHNAME', 'xpred_union_add_geometry' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add(internal, @postgis@.geometry) IS 'A step of xpred_union_mass';

CREATE AGGREGATE xpred_union_mass(@postgis@.box3d) (
    SFUNC = xpred_union_add, STYPE = internal, SSPACE = 1024, FINALFUNC = xpred_union_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union_mass(@postgis@.box3d)
    IS 'The volume, surface area and edge length of a union of boxes';

CREATE AGGREGATE xpred_union_mass(@postgis@.box2d) (
    SFUNC = xpred_union_add, STYPE = internal, SSPACE = 1024, FINALFUNC = xpred_union_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union_mass(@postgis@.box2d) IS 'Zero, the area and the perimeter of a union of rectangles';

CREATE AGGREGATE xpred_union_mass(@postgis@.geometry) (
    SFUNC = xpred_union_add, STYPE = internal, SSPACE = 1024, FINALFUNC = xpred_union_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union_mass(@postgis@.geometry)
    IS 'The volume, surface area and edge length of a union of solids, or the area and perimeter of one of polygons';
