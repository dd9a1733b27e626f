-- The functions on one surface.

CREATE FUNCTION xpred_mass(solid @postgis@.geometry) RETURNS xpred_solid_mass
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_mass(@postgis@.geometry)
    IS 'The volume, surface area and centroid of a solid, whichever way its faces turn';

CREATE FUNCTION xpred_check(surface @postgis@.geometry) RETURNS SETOF xpred_defect
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 10;
COMMENT ON FUNCTION xpred_check(@postgis@.geometry)
    IS 'Each defect of a surface, with a geometry that shows where it is';

CREATE FUNCTION xpred_close(surface @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_close(@postgis@.geometry)
    IS 'The surface as a TIN Z, with every gap capped and every face turned outward';
