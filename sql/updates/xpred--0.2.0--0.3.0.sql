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
