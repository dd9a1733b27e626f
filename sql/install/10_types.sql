-- The types of results. Once released, a type keeps just its columns: one more would break INSERT ... SELECT *.

CREATE TYPE gpu_intersect_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    a_part int, b_part int, kind text, measure float8, geom @postgis@.geometry);
CREATE TYPE gpu_pairs_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint);
CREATE TYPE gpu_locate_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    a_part int, location text, owner boolean);
CREATE TYPE gpu_intervals_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    a_line int, from_measure float8, to_measure float8, length float8,
    starts_inside boolean, ends_inside boolean, geom @postgis@.geometry);
CREATE TYPE gpu_overlay_row AS (
    a_key text, b_key text, a_id bigint, b_id bigint,
    size float8, a_fraction float8, b_fraction float8);

CREATE TYPE xpred_contact AS (a_part int, b_part int, kind text, measure float8, geom @postgis@.geometry);
CREATE TYPE xpred_interval AS (
    a_line int, from_measure float8, to_measure float8, length float8,
    starts_inside boolean, ends_inside boolean, geom @postgis@.geometry);
CREATE TYPE xpred_overlap AS (size float8, a_fraction float8, b_fraction float8);
CREATE TYPE xpred_solid_mass AS (volume float8, area float8, centroid @postgis@.geometry);
CREATE TYPE xpred_defect AS (problem text, part int, other_part int, geom @postgis@.geometry);
CREATE TYPE xpred_union_size AS (volume float8, area float8, length float8);

COMMENT ON TYPE gpu_intersect_row IS 'A contact of two parts, with the keys of their objects';
COMMENT ON TYPE gpu_pairs_row IS 'The keys of two objects that meet';
COMMENT ON TYPE gpu_locate_row IS 'A point in or on a polygon or solid, with their keys';
COMMENT ON TYPE gpu_intervals_row IS 'A stretch of a line in or on a polygon or solid, with their keys';
COMMENT ON TYPE gpu_overlay_row IS 'The area or volume that two objects share, with their keys';
COMMENT ON TYPE xpred_contact IS 'A contact of two parts';
COMMENT ON TYPE xpred_interval IS 'A stretch of a line in or on a polygon or solid';
COMMENT ON TYPE xpred_overlap IS 'The area or volume that two geometries share';
COMMENT ON TYPE xpred_solid_mass IS 'The volume, surface area and centroid of a solid';
COMMENT ON TYPE xpred_defect IS 'A defect of a surface, and where it is';
COMMENT ON TYPE xpred_union_size IS 'The volume, surface area and edge length of a union of boxes';
