-- 100,000 holes, each with a station every 30 m, 30 in all. They wander by about a degree from one to the next.
\ir common.sql

CREATE TABLE surveys AS
SELECT id, ST_MakePoint(500000 + id % 300 * 5, 7000000 + id / 300 * 5, 0) AS collar, depths, azimuths, dips
FROM generate_series(1, 100000) id,
     LATERAL (SELECT array_agg(30.0::float8 * n) AS depths,
                     array_agg(id % 300 + n + pg_temp.uniform(:seed, 41, id * 30 + n)) AS azimuths,
                     array_agg(-70 + n / 2.0 + pg_temp.uniform(:seed, 42, id * 30 + n)) AS dips
              FROM generate_series(0, 29) n) survey;

VACUUM ANALYZE surveys;
