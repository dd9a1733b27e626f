-- A function cannot gain an argument, nor be dropped under a view. So views from 0.2.0 keep theirs, by another name.
ALTER FUNCTION xpred_composite(float8[], float8[], float8[], float8, float8, float8) RENAME TO xpred_composite_unsigned;
COMMENT ON FUNCTION xpred_composite_unsigned(float8[], float8[], float8[], float8, float8, float8)
    IS 'xpred_composite, as views from version 0.2.0 call it';

CREATE FUNCTION xpred_composite(
    froms float8[], tos float8[], grades float8[], length float8,
    from_measure float8 DEFAULT NULL, to_measure float8 DEFAULT NULL, signed boolean DEFAULT false)
    RETURNS SETOF xpred_composite_row
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 200 ROWS 50;
COMMENT ON FUNCTION xpred_composite(float8[], float8[], float8[], float8, float8, float8, boolean)
    IS 'The length-weighted grades of samples, in even steps or over one range';

-- The union of no rows is an empty solid.
ALTER FUNCTION xpred_union_build(internal) CALLED ON NULL INPUT;

-- A hole that is wholly inside a body meets it.

CREATE OR REPLACE FUNCTION gpu_intersect(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop', solids text DEFAULT 'auto')
    RETURNS SETOF gpu_intersect_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;

CREATE OR REPLACE FUNCTION gpu_pairs(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop', solids text DEFAULT 'auto')
    RETURNS SETOF gpu_pairs_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;

CREATE OR REPLACE FUNCTION xpred_intersects3d(a @postgis@.geometry, b @postgis@.geometry, solids text DEFAULT 'auto')
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT xpred_predicate_support;

CREATE OR REPLACE FUNCTION xpred_contacts(
    a @postgis@.geometry, b @postgis@.geometry, dims int DEFAULT NULL, solids text DEFAULT 'auto')
    RETURNS SETOF xpred_contact
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 400 ROWS 2;

-- From assays to a resource.

CREATE TYPE gpu_composites_row AS (
    hole text, domain text, from_measure float8, to_measure float8, sampled float8, grade float8, geom @postgis@.geometry);
COMMENT ON TYPE gpu_composites_row IS 'A step down a hole within a domain, with its grade and its middle';

CREATE FUNCTION gpu_composites(
    holes regclass, samples regclass, grade name, length float8, domains regclass DEFAULT NULL,
    hole_key name DEFAULT NULL, domain_key name DEFAULT NULL, signed boolean DEFAULT false, on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_composites_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_composites(regclass, regclass, name, float8, regclass, name, name, boolean, text)
    IS 'The samples of all holes in equal steps, within each domain';

CREATE TYPE gpu_variogram_row AS (lag int, distance float8, pairs bigint, gamma float8);
COMMENT ON TYPE gpu_variogram_row IS 'A class of distances, with half the mean squared difference of its pairs';

CREATE FUNCTION gpu_variogram(
    a regclass DEFAULT NULL, value name DEFAULT NULL, lag float8 DEFAULT NULL, lags int DEFAULT NULL,
    azimuth float8 DEFAULT NULL, dip float8 DEFAULT 0, tolerance float8 DEFAULT 22.5, bandwidth float8 DEFAULT NULL,
    a_query text DEFAULT NULL, dims int DEFAULT NULL, on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_variogram_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 20;
COMMENT ON FUNCTION gpu_variogram(regclass, name, float8, int, float8, float8, float8, float8, text, int, text)
    IS 'The experimental variogram of samples, in all directions or along one';

CREATE FUNCTION xpred_variogram(model jsonb, dx float8, dy float8, dz float8 DEFAULT 0) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION xpred_variogram(jsonb, float8, float8, float8) IS 'The gamma of a variogram model at an offset';

CREATE TYPE gpu_estimate_row AS (
    a_key text, a_id bigint, estimate float8, variance float8, slope float8, negative_weight float8,
    samples int, holes int, nearest float8, pass int);
COMMENT ON TYPE gpu_estimate_row IS 'The estimate at a point or of a block, and how well it is informed';

CREATE FUNCTION gpu_estimate(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, value name DEFAULT NULL, search jsonb DEFAULT NULL,
    method text DEFAULT NULL, variogram jsonb DEFAULT NULL, block float8[] DEFAULT NULL, discretize int[] DEFAULT '{4,4,4}',
    azimuth float8 DEFAULT 0, power float8 DEFAULT 2, mean float8 DEFAULT NULL, hole name DEFAULT NULL, domain name DEFAULT NULL,
    a_key name DEFAULT NULL, b_key name DEFAULT NULL, a_query text DEFAULT NULL, b_query text DEFAULT NULL,
    dims int DEFAULT NULL, on_error text DEFAULT 'stop', signed boolean DEFAULT false)
    RETURNS SETOF gpu_estimate_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_estimate(regclass, regclass, name, jsonb, text, jsonb, float8[], int[], float8, float8, float8,
                                 name, name, name, name, text, text, int, text, boolean)
    IS 'For each point of a, an estimate from the samples of b: by kriging, inverse distance or the nearest';

CREATE TYPE gpu_subblocks_row AS (
    b_key text, b_id bigint, i int, j int, k int, dx float8, dy float8, dz float8, geom @postgis@.geometry);
COMMENT ON TYPE gpu_subblocks_row IS 'A box within a parent block, by its size and centre';

CREATE FUNCTION gpu_subblocks(
    b regclass DEFAULT NULL, size float8[] DEFAULT NULL, parts int[] DEFAULT NULL, origin @postgis@.geometry DEFAULT NULL,
    counts int[] DEFAULT NULL, azimuth float8 DEFAULT 0, b_key name DEFAULT NULL, b_query text DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_subblocks_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_subblocks(regclass, float8[], int[], @postgis@.geometry, int[], float8, name, text, text)
    IS 'A sub-blocked model of each solid of b';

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
