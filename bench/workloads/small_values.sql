-- Small geometries that do not recur, close enough for their boxes to overlap often.
\ir common.sql
CREATE TABLE pairs AS
SELECT ST_MakePoint(x, y) AS point, ST_MakeEnvelope(z, 0, z + 0.5, 0.7) AS square,
       ST_MakeLine(ST_MakePoint(x, y, 1), ST_MakePoint(y, z, -1)) AS line,
       ST_MakePolygon(ST_MakeLine(ARRAY[ST_MakePoint(0, 0, z), ST_MakePoint(1, 0, 0), ST_MakePoint(x, 1, 0), ST_MakePoint(0, 0, z)])) AS triangle
FROM generate_series(1, 500000) id, pg_temp.uniform(:seed, 41, id) x, pg_temp.uniform(:seed, 42, id) y, pg_temp.uniform(:seed, 43, id) z;
VACUUM ANALYZE pairs;
