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
    from_measure float8 DEFAULT NULL, to_measure float8 DEFAULT NULL, signed boolean DEFAULT false)
    RETURNS SETOF xpred_composite_row
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 50;
COMMENT ON FUNCTION xpred_composite(float8[], float8[], float8[], float8, float8, float8, boolean)
    IS 'The length-weighted grades of samples, in even steps or over one range';

-- Views that were made with 0.2.0, and their dumps, call it by this name.
CREATE FUNCTION xpred_composite_unsigned(
    froms float8[], tos float8[], grades float8[], length float8,
    from_measure float8 DEFAULT NULL, to_measure float8 DEFAULT NULL)
    RETURNS SETOF xpred_composite_row
    AS 'MODULE_PATHNAME', 'xpred_composite' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 50;
COMMENT ON FUNCTION xpred_composite_unsigned(float8[], float8[], float8[], float8, float8, float8)
    IS 'xpred_composite, as views from version 0.2.0 call it';

CREATE FUNCTION xpred_block(x float8, y float8, z float8, dx float8, dy float8, dz float8, azimuth float8 DEFAULT 0)
    RETURNS @postgis@.geometry
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION xpred_block(float8, float8, float8, float8, float8, float8, float8)
    IS 'A block by its centre and size, with its Y axis turned to an azimuth';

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
