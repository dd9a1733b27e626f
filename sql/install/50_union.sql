-- The aggregate xpred_union_mass.

CREATE FUNCTION xpred_union_final(internal) RETURNS xpred_union_size
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_final(internal) IS 'The final step of xpred_union_mass';

CREATE FUNCTION xpred_union_add(internal, @postgis@.box3d) RETURNS internal
    AS 'MODULE_PATHNAME', 'xpred_union_add_box3d' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add(internal, @postgis@.box3d) IS 'A step of xpred_union_mass';

CREATE AGGREGATE xpred_union_mass(@postgis@.box3d) (
    SFUNC = xpred_union_add, STYPE = internal, SSPACE = 1024, FINALFUNC = xpred_union_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union_mass(@postgis@.box3d)
    IS 'The volume, surface area and edge length of a union of boxes';

CREATE FUNCTION xpred_union_add(internal, @postgis@.box2d) RETURNS internal
    AS 'MODULE_PATHNAME', 'xpred_union_add_box2d' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add(internal, @postgis@.box2d) IS 'A step of xpred_union_mass';

CREATE AGGREGATE xpred_union_mass(@postgis@.box2d) (
    SFUNC = xpred_union_add, STYPE = internal, SSPACE = 1024, FINALFUNC = xpred_union_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union_mass(@postgis@.box2d) IS 'Zero, the area and the perimeter of a union of rectangles';

CREATE FUNCTION xpred_union_add(internal, @postgis@.geometry) RETURNS internal
    AS 'MODULE_PATHNAME', 'xpred_union_add_geometry' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_union_add(internal, @postgis@.geometry) IS 'A step of xpred_union_mass';

CREATE AGGREGATE xpred_union_mass(@postgis@.geometry) (
    SFUNC = xpred_union_add, STYPE = internal, SSPACE = 1024, FINALFUNC = xpred_union_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE xpred_union_mass(@postgis@.geometry) IS 'The size of a union of axis-aligned boxes or rectangles';
