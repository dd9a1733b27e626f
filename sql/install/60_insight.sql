-- What ran, and what it can run on.

CREATE TYPE xpred_run_stats AS (
    engine text, simd text, threads int, candidates bigint, filter_failures bigint, peak_bytes bigint,
    a_parts bigint, b_parts bigint, grid_cells bigint, grid text, passes int,
    decode_ms float8, index_ms float8, join_ms float8, output_ms float8, total_ms float8, reason text,
    gpu_prepare_ms float8, gpu_copy_in_ms float8, gpu_kernel_ms float8, gpu_copy_out_ms float8,
    gpu_unique_ms float8, gpu_exact_ms float8);
COMMENT ON TYPE xpred_run_stats IS 'How a join ran';

CREATE FUNCTION xpred_stats() RETURNS xpred_run_stats
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION xpred_stats() IS 'How this session''s last table function or planner join ran';

CREATE TYPE xpred_cache_stats AS (objects bigint, bytes bigint, hits bigint, misses bigint, evictions bigint);
COMMENT ON TYPE xpred_cache_stats IS 'What the shared cache holds, and how it has served since the server started';

CREATE FUNCTION xpred_cache() RETURNS xpred_cache_stats
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_cache() IS 'The state of the prepared geometry that all sessions share';

CREATE FUNCTION xpred_cache_reset() RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL SAFE;
COMMENT ON FUNCTION xpred_cache_reset() IS 'Empties the shared cache';
REVOKE EXECUTE ON FUNCTION xpred_cache_reset() FROM PUBLIC;

CREATE TYPE xpred_device AS (
    device int, name text, capability text, memory_bytes bigint, driver text, usable boolean, reason text);
COMMENT ON TYPE xpred_device IS 'A GPU, and whether xpred can use it';

CREATE FUNCTION xpred_devices() RETURNS SETOF xpred_device
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE ROWS 1;
COMMENT ON FUNCTION xpred_devices() IS 'A row for each GPU, or one that says why none is usable';

CREATE TYPE xpred_test_result AS (engine text, test text, ok boolean);
COMMENT ON TYPE xpred_test_result IS 'One check of one engine';

CREATE FUNCTION xpred_selftest() RETURNS SETOF xpred_test_result
    AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE ROWS 50;
COMMENT ON FUNCTION xpred_selftest() IS 'Checks each usable engine against GMP on hard cases';
