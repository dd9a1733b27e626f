-- The jobs and engines of `make gpu-check`, how each is measured, and the verdict.

-- The timed query reads the `totals`. `bits` are the columns that are compared: hashing a geometry's bytes takes all its
-- bits, which its own hash function does not promise.
CREATE TABLE jobs (id serial, job text, call text, totals text, bits text[], has_schedules bool);
INSERT INTO jobs (job, call, totals, bits, has_schedules)
SELECT job, call, totals, bits, has_schedules
FROM (VALUES ('b_id, a_part, b_part, kind, measure, geom::bytea', 'b_id, distance',
              'b_id, distance, a_measure, b_measure, geom::bytea', 'b_id, location, owner'))
         AS columns (contact, distance, line, place),
     LATERAL (VALUES
    ('holes x ore', $$gpu_intersect('drillholes', 'orebodies')$$, 'count(geom), sum(measure)', ARRAY[contact], true),
    ('intervals', $$gpu_intervals('drillholes', 'orebodies')$$, 'count(geom), sum(length)',
     '{"b_id, from_measure, to_measure, length, geom::bytea"}', false),
    ('mesh x mesh', $$gpu_intersect('orebodies', 'orebodies_moved')$$, 'count(geom)', ARRAY[contact], false),
    ('pairs of meshes', $$gpu_pairs('orebodies', 'orebodies_moved')$$, 'count(*)', '{b_id}', true),
    ('blocks in ore', $$gpu_locate('blocks', 'orebodies')$$, 'count(*)', ARRAY[place], false),
    ('nearest ore', $$gpu_nearest('blocks', 'orebodies')$$, 'count(*), sum(distance)', ARRAY[distance, line], false),
    ('nearest hole', $$gpu_nearest('blocks', 'traces')$$, 'count(*), sum(distance)', ARRAY[distance, line], false),
    ('ore near holes', $$gpu_nearest('traces', 'orebodies')$$, 'count(*), sum(distance)', ARRAY[distance, line], false),
    ('block kriging', $$gpu_estimate('targets', 'samples', 'grade',
        '{"ranges": [150, 90, 60], "angles": [35, -25, 15], "min": 4, "max": 24, "max_per_hole": 3}', block => '{15,15,10}',
        variogram => '{"nugget": 0.1, "structures": [{"type": "spherical", "sill": 0.35, "ranges": [60, 40, 30]},
                                                     {"type": "exponential", "sill": 0.2, "ranges": 140}]}')$$,
     'count(estimate), sum(estimate)', '{"estimate, variance, slope, negative_weight, samples, holes, nearest, pass"}', false),
    ('holes within 5 m', $$gpu_within('traces', radius => 5)$$, 'count(*), sum(distance)', ARRAY[distance, line], true),
    ('borders', $$gpu_intersect('borders', 'borders_turned')$$, 'count(geom), sum(measure)', ARRAY[contact], true),
    ('sites in counties', $$gpu_locate('sites', 'counties')$$, 'count(*)', ARRAY[place], false))
         AS job (job, call, totals, bits, has_schedules);

-- `runs_on` is what xpred_stats() must report, or NULL for either. The first engine's rows are the reference.
CREATE TABLE engines (id serial, engine text, runs_on text, is_schedule bool, settings text);
INSERT INTO engines (engine, runs_on, is_schedule, settings) VALUES
    ('CPU, 1, portable', 'cpu', false, 'SET xpred.engine = cpu; SET xpred.threads = 1; SET xpred.simd = portable'),
    ('CPU, all', 'cpu', false, 'SET xpred.engine = cpu'),
    ('GPU, all', 'cuda', false, 'SET xpred.engine = cuda'),
    ('CPU, 2', 'cpu', false, 'SET xpred.engine = cpu; SET xpred.threads = 2'),
    ('GPU, 2', 'cuda', false, 'SET xpred.engine = cuda; SET xpred.threads = 2'),
    ('auto, 2', NULL, false, 'SET xpred.threads = 2');
INSERT INTO engines (engine, runs_on, is_schedule, settings)
SELECT schedule, 'cuda', true, 'SET xpred.engine = cuda; SET xpred.cuda_schedule = ' || schedule
FROM unnest('{pair_list, thread_per_a, thread_per_b}'::text[]) schedule;

CREATE TABLE planned AS
SELECT row_number() OVER (ORDER BY j.id, e.id)::int AS id, job, call, totals, bits, e.id AS engine_id, engine, runs_on, settings
FROM jobs j JOIN engines e ON has_schedules OR NOT is_schedule;

CREATE TABLE runs AS
SELECT 0 AS id, 0::float8 AS cold_ms, 0::float8 AS warm_ms, 0::float8 AS cpu_ms, s AS stats, '' AS digest, '{}'::text[] AS ran_on
FROM xpred_stats() s WITH NO DATA;

CREATE VIEW outcomes AS
SELECT p.job, p.engine, p.engine_id, p.id, r.cold_ms, r.warm_ms, r.cpu_ms, r.stats,
       CASE WHEN r.id IS NULL THEN 'NO RESULT'
            WHEN p.runs_on <> ANY (r.ran_on) THEN 'WRONG ENGINE'
            WHEN r.digest = first_value(r.digest) OVER (PARTITION BY p.job ORDER BY p.id) THEN 'ok'
            ELSE 'WRONG ROWS' END AS outcome
FROM planned p LEFT JOIN runs r USING (id);

CREATE FUNCTION is_stand_in() RETURNS bool RETURN EXISTS (SELECT FROM xpred_devices() WHERE name LIKE '%simulator%');

CREATE FUNCTION describe_gpu() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    gpu record;
BEGIN
    SELECT * INTO gpu FROM xpred_devices() LIMIT 1;
    IF NOT gpu.usable THEN
        RAISE 'there is no GPU that xpred can use: %', gpu.reason;
    END IF;
    RETURN gpu::text;
END $$;

-- The stand-in is thousands of times slower than a GPU, so it gets a part of each table.
CREATE PROCEDURE thin_for_stand_in() LANGUAGE plpgsql AS $$
DECLARE
    thinned text;
BEGIN
    FOREACH thinned IN ARRAY '{drillholes, traces, orebodies, orebodies_moved, blocks, samples, targets, borders, borders_turned, counties, sites}'::text[] LOOP
        EXIT WHEN NOT is_stand_in();
        EXECUTE format('DELETE FROM %I WHERE id %% 13 <> 0', thinned);
    END LOOP;
END $$;

-- Of this backend and its threads, in ticks of 10 ms. NULL without /proc.
CREATE FUNCTION cpu_ms() RETURNS float8 RETURN (
    SELECT 10 * (fields[12]::float8 + fields[13]::float8)
    FROM string_to_array(split_part(pg_read_file('/proc/self/stat', 0, 999, true), ') ', 2), ' ') fields);

CREATE FUNCTION milliseconds(query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz := clock_timestamp();
BEGIN
    EXECUTE query;
    RETURN 1000 * extract(epoch FROM clock_timestamp() - started);
END $$;

CREATE FUNCTION line(VARIADIC cells text[]) RETURNS text
RETURN format('%-18s %-17s %-12s %6s %7s %6s %6s %6s  %-5s %7s %7s %7s %6s %8s %6s', VARIADIC cells);

CREATE FUNCTION heading() RETURNS text
RETURN E'Times are in ms. The last six are the GPU''s phases, summed over threads.\n' ||
       line('job', 'engine, threads', 'outcome', 'cold', 'warm', 'x one', 'x all', 'CPU', 'on', 'prepare', 'copy in',
            'kernels', 'sort', 'copy out', 'exact');

CREATE FUNCTION figure(value float8, digits int DEFAULT 0) RETURNS text RETURN round(value::numeric, digits)::text;

CREATE FUNCTION line_of(run int) RETURNS text RETURN (
    SELECT line(o.job, o.engine, o.outcome, figure(o.cold_ms), figure(o.warm_ms, 1), figure(one.warm_ms / o.warm_ms, 1),
                figure(every.warm_ms / o.warm_ms, 2), figure(o.cpu_ms), (o.stats).engine, figure((o.stats).gpu_prepare_ms, 1),
                figure((o.stats).gpu_copy_in_ms, 1), figure((o.stats).gpu_kernel_ms, 1), figure((o.stats).gpu_unique_ms, 1),
                figure((o.stats).gpu_copy_out_ms, 1), figure((o.stats).gpu_exact_ms, 1))
    FROM outcomes o
    LEFT JOIN outcomes one ON (one.job, one.engine_id) = (o.job, 1)
    LEFT JOIN outcomes every ON (every.job, every.engine_id) = (o.job, 2)
    WHERE o.id = run);

-- In a new session. Cold has no context and an empty cache. Warm is the best of the repeats that fit in 0.4 s, after
-- the cache has been filled, and CPU is their mean time on all threads. The digest is of the rows in any order, with each
-- set of columns in turn, since an operation takes a shorter way if some are unread.
CREATE FUNCTION measure(run_id int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan planned := (SELECT p FROM planned p WHERE id = run_id);
    query text := format('SELECT %s FROM %s', plan.totals, plan.call);
    run runs := ROW(run_id, NULL, 'infinity', NULL, NULL, '', NULL);
    cached bigint := 0;
    repeats int := 0;
    started timestamptz;
    columns text;
    digest text;
BEGIN
    EXECUTE plan.settings;
    PERFORM xpred_cache_reset();
    run.cold_ms := milliseconds(query);
    run.ran_on := ARRAY[(xpred_stats()).engine];
    WHILE cached < (xpred_cache()).objects LOOP
        cached := (xpred_cache()).objects;
        EXECUTE query;
    END LOOP;

    started := clock_timestamp();
    run.cpu_ms := cpu_ms();
    WHILE repeats = 0 OR clock_timestamp() < started + interval '0.4 s' LOOP
        run.warm_ms := least(run.warm_ms, milliseconds(query));
        run.stats := xpred_stats();
        run.ran_on := run.ran_on || (run.stats).engine;
        repeats := repeats + 1;
    END LOOP;
    run.cpu_ms := (cpu_ms() - run.cpu_ms) / repeats;

    RESET xpred.threads;
    FOREACH columns IN ARRAY plan.bits LOOP
        EXECUTE format('SELECT (count(*), sum(hash_record_extended(ROW(a_id, %s), 0)))::text FROM %s', columns, plan.call)
        INTO digest;
        run.digest := run.digest || digest;
        run.ran_on := run.ran_on || (xpred_stats()).engine;
    END LOOP;
    INSERT INTO runs SELECT run.*;
    RETURN line_of(run_id);
END $$;

CREATE FUNCTION verdict() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    faults text := (SELECT string_agg(format('%s on %s: %s', job, engine, outcome), E'\n' ORDER BY id)
                    FROM outcomes WHERE outcome <> 'ok');
BEGIN
    IF faults IS NOT NULL THEN
        RAISE 'the check has failed' USING DETAIL = faults;
    END IF;
    RETURN format('PASSED: all %s runs gave the same bits, each on its own engine.', (SELECT count(*) FROM planned)) ||
           CASE WHEN is_stand_in() THEN ' This is the stand-in, whose times are not a GPU''s.' ELSE '' END;
END $$;
