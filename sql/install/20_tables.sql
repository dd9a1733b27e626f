-- The table functions. They are PARALLEL UNSAFE because a query argument may call anything.

CREATE FUNCTION xpred_table_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION xpred_table_support(internal) IS 'Planner support: the rows and cost of a table function';

CREATE FUNCTION gpu_intersect(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop', solids text DEFAULT 'none')
    RETURNS SETOF gpu_intersect_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_intersect(regclass, regclass, name, name, text, text, int, text, text)
    IS 'Every contact of a part of a with a part of b';

CREATE FUNCTION gpu_pairs(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop', solids text DEFAULT 'none')
    RETURNS SETOF gpu_pairs_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_pairs(regclass, regclass, name, name, text, text, int, text, text)
    IS 'Every pair of objects that meet';

CREATE FUNCTION gpu_locate(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_locate_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_locate(regclass, regclass, name, name, text, text, int, text)
    IS 'Every point of a that is in or on a polygon or solid of b';

CREATE FUNCTION gpu_intervals(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_intervals_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_intervals(regclass, regclass, name, name, text, text, int, text)
    IS 'Every longest stretch of a line of a that is in or on a polygon or solid of b';

CREATE FUNCTION gpu_overlay(
    a regclass DEFAULT NULL, b regclass DEFAULT NULL, a_key name DEFAULT NULL, b_key name DEFAULT NULL,
    a_query text DEFAULT NULL, b_query text DEFAULT NULL, dims int DEFAULT NULL,
    on_error text DEFAULT 'stop')
    RETURNS SETOF gpu_overlay_row
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE COST 1000000 ROWS 10000 SUPPORT xpred_table_support;
COMMENT ON FUNCTION gpu_overlay(regclass, regclass, name, name, text, text, int, text)
    IS 'The area or volume shared by every pair of polygons or solids that overlap';
