-- The jobs and engines of `make gpu-check`, how each is measured, and the report.

CREATE TABLE jobs (id serial, job text, call text, totals text);
INSERT INTO jobs (job, call, totals) VALUES
    ('holes x ore', $$gpu_intersect('drillholes', 'orebodies')$$, 'count(geom), sum(measure)'),
    ('their pairs', $$gpu_pairs('drillholes', 'orebodies')$$, 'count(*)'),
    ('blocks in ore', $$gpu_locate('blocks', 'orebodies')$$, 'count(*)'),
    ('borders', $$gpu_intersect('borders', 'borders_turned')$$, 'count(geom), sum(measure)'),
    ('holes within 5 m', $$gpu_within('traces', radius => 5)$$, 'count(*), sum(distance)'),
    ('mesh x mesh', $$gpu_intersect('orebodies', 'orebodies_moved')$$, 'count(geom)');

CREATE TABLE engines (id serial, engine text, settings text);
INSERT INTO engines (engine, settings) VALUES
    ('CPU, one thread, portable', 'SET xpred.engine = cpu; SET xpred.threads = 1; SET xpred.simd = portable'),
    ('CPU, all threads', 'SET xpred.engine = cpu'),
    ('cell_blocks', 'SET xpred.engine = cuda'),
    ('auto', 'SET xpred.engine = auto');
INSERT INTO engines (engine, settings)
SELECT schedule, 'SET xpred.engine = cuda; SET xpred.cuda_schedule = ' || schedule
FROM unnest('{pair_list, thread_per_a, thread_per_b}'::text[]) schedule;

CREATE TABLE runs AS
SELECT 0 AS job, 0 AS engine_id, 0::float8 AS cold_ms, 0::float8 AS resident_ms, s AS stats, '' AS digest, '' AS error
FROM xpred_stats() s WITH NO DATA;

CREATE PROCEDURE require_gpu() LANGUAGE plpgsql AS $$
BEGIN
    IF NOT (SELECT bool_or(usable) FROM xpred_devices()) THEN
        RAISE 'there is no GPU that xpred can use';
    END IF;
END $$;

CREATE FUNCTION milliseconds(query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz := clock_timestamp();
BEGIN
    EXECUTE query;
    RETURN 1000 * extract(epoch FROM clock_timestamp() - started);
END $$;

-- In a new session. Cold has no context and an empty cache; resident is the same query again. The digest is of every
-- bit of every row, in any order.
CREATE PROCEDURE measure(job_id int, engine_id int) LANGUAGE plpgsql AS $$
DECLARE
    job jobs := (SELECT j FROM jobs j WHERE id = job_id);
    query text := format('SELECT %s FROM %s', job.totals, job.call);
    run runs := ROW(job_id, engine_id, NULL, NULL, NULL, NULL, NULL);
BEGIN
    EXECUTE (SELECT settings FROM engines WHERE id = engine_id);
    PERFORM xpred_cache_reset();
    BEGIN
        run.cold_ms := milliseconds(query);
        run.resident_ms := milliseconds(query);
        run.stats := xpred_stats();
        EXECUTE format($q$SELECT count(*) || ' ' || sum(hashtextextended(r::text, 0)) FROM %s r$q$, job.call) INTO run.digest;
    EXCEPTION WHEN OTHERS THEN
        run.error := SQLERRM;
    END;
    INSERT INTO runs SELECT run.*;
END $$;

CREATE VIEW report AS
SELECT j.job, e.engine,
       CASE WHEN r.digest = one.digest THEN 'same' ELSE coalesce(r.error, 'DIFFERENT') END AS bits,
       round(r.cold_ms) AS cold_ms, round(r.resident_ms) AS resident_ms,
       round((one.resident_ms / r.resident_ms)::numeric, 2) AS "x one",
       round((every.resident_ms / r.resident_ms)::numeric, 2) AS "x all",
       (r.stats).engine AS ran_on, round((r.stats).decode_ms) AS decode,
       round((r.stats).gpu_prepare_ms) AS prepare, round((r.stats).gpu_copy_in_ms) AS copy_in,
       round((r.stats).gpu_kernel_ms) AS kernels, round((r.stats).gpu_copy_out_ms) AS copy_out,
       round((r.stats).gpu_unique_ms) AS sort, round((r.stats).gpu_exact_ms) AS exact
FROM runs r JOIN jobs j ON j.id = r.job JOIN engines e ON e.id = r.engine_id
LEFT JOIN runs one ON (one.job, one.engine_id) = (r.job, 1) LEFT JOIN runs every ON (every.job, every.engine_id) = (r.job, 2)
ORDER BY j.id, e.id;

CREATE FUNCTION verdict() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    done bigint := (SELECT count(*) FROM runs);
    planned bigint := (SELECT count(*) FROM jobs, engines);
BEGIN
    IF EXISTS (SELECT FROM report WHERE bits <> 'same') OR NOT EXISTS (SELECT FROM report WHERE ran_on = 'cuda') THEN
        RAISE 'the GPU did not give the CPU''s rows';
    END IF;
    RETURN format('%s of %s runs were done in time, and all gave the same bits.', done, planned) ||
           CASE WHEN EXISTS (SELECT FROM xpred_devices() WHERE name LIKE '%simulator%')
                THEN ' This is the stand-in, whose times are not a GPU''s.' ELSE '' END;
END $$;
