-- Sheets, and solids that are built from strings.

CREATE FUNCTION xpred_tin(
    geom @postgis@.geometry, boundary @postgis@.geometry DEFAULT NULL, max_edge float8 DEFAULT NULL,
    tolerance float8 DEFAULT 0.1)
    RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_tin(@postgis@.geometry, @postgis@.geometry, float8, float8)
    IS 'The constrained Delaunay TIN of points and breaklines';

CREATE FUNCTION xpred_elevation(surface @postgis@.geometry, x float8, y float8) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION xpred_elevation(@postgis@.geometry, float8, float8)
    IS 'The greatest z of a surface or a solid at a place in plan';

CREATE FUNCTION xpred_drape(geom @postgis@.geometry, sheet @postgis@.geometry, outside text DEFAULT 'error') RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_drape(@postgis@.geometry, @postgis@.geometry, text)
    IS 'Points and lines laid on a sheet, or the part of it within a polygon';

CREATE FUNCTION xpred_below(geom @postgis@.geometry, sheet @postgis@.geometry, outside text DEFAULT 'error') RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_below(@postgis@.geometry, @postgis@.geometry, text)
    IS 'The part of a solid, lines or points that is below a sheet, or on it';

CREATE FUNCTION xpred_above(geom @postgis@.geometry, sheet @postgis@.geometry, outside text DEFAULT 'error') RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION xpred_above(@postgis@.geometry, @postgis@.geometry, text)
    IS 'The part of a solid, lines or points that is above a sheet';

CREATE TYPE xpred_cut_fill_row AS (cut float8, fill float8, area float8);
COMMENT ON TYPE xpred_cut_fill_row IS 'The volumes that were dug and tipped, and the area in plan that was measured';

CREATE FUNCTION xpred_cut_fill(before @postgis@.geometry, after @postgis@.geometry, boundary @postgis@.geometry DEFAULT NULL) RETURNS xpred_cut_fill_row
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_cut_fill(@postgis@.geometry, @postgis@.geometry, @postgis@.geometry)
    IS 'Cut and fill between two sheets, over the area that both cover';

CREATE FUNCTION xpred_merge(a @postgis@.geometry, b @postgis@.geometry, keep text) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_merge(@postgis@.geometry, @postgis@.geometry, text)
    IS 'One sheet from two, which keeps the lower, the upper or b where both are';

CREATE FUNCTION xpred_loft(outlines @postgis@.geometry[]) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_loft(@postgis@.geometry[])
    IS 'The solid through flat outlines, in their order';

CREATE FUNCTION xpred_sweep(centreline @postgis@.geometry, profile @postgis@.geometry) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_sweep(@postgis@.geometry, @postgis@.geometry)
    IS 'The solid that a profile sweeps along a centreline';

CREATE FUNCTION xpred_extrude(polygon @postgis@.geometry, dx float8, dy float8, dz float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME', 'xpred_extrude_along' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION xpred_extrude(@postgis@.geometry, float8, float8, float8)
    IS 'The prism of a flat outline, moved by a vector';

CREATE FUNCTION xpred_project(geom @postgis@.geometry, line @postgis@.geometry, width float8) RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION xpred_project(@postgis@.geometry, @postgis@.geometry, float8)
    IS 'What lies in a slab about a vertical section, to be drawn on it';
