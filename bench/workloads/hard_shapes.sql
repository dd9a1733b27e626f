-- Shapes that defeat a plain uniform grid, at a size `n`. All lie in the unit square.
\ir common.sql
CREATE TEMP TABLE spot AS
SELECT id, pg_temp.uniform(:seed, 51, id) AS x, pg_temp.uniform(:seed, 52, id) AS y FROM generate_series(1, :n) id;

CREATE TABLE spread AS SELECT ST_MakePoint(x, y) AS geom FROM spot UNION ALL SELECT ST_MakePoint(0.5, 0.5);
CREATE TABLE equal AS SELECT ST_MakePoint(0.5, 0.5) AS geom FROM spot;
CREATE TABLE crowd AS
SELECT CASE WHEN id % 20 = 0 THEN ST_MakePoint(x, y) ELSE ST_MakePoint(0.3 + x * 1e-8, 0.6 + y * 1e-8) END AS geom FROM spot;
CREATE TABLE diagonals AS
SELECT ST_MakeLine(ST_MakePoint(0, x / 2), ST_MakePoint(1, 0.5 + y / 2)) AS geom FROM spot WHERE id <= :n / 100;
CREATE TABLE stripes AS
SELECT ST_MakeLine(ST_MakePoint(x / 2, 0), ST_MakePoint(0.5 + x / 2, 1)) AS geom FROM spot WHERE id <= :n / 10;
CREATE TABLE holes AS
SELECT ST_MakeLine(ST_MakePoint(x, y, 1), ST_MakePoint(x, y, -1)) AS geom FROM spot WHERE id <= :n / 10;

CREATE FUNCTION pg_temp.triangle(a geometry, b geometry, c geometry) RETURNS geometry LANGUAGE sql IMMUTABLE AS
'SELECT ST_MakePolygon(ST_MakeLine(ARRAY[a, b, c, a]))';
CREATE FUNCTION pg_temp.hill(x float8, y float8) RETURNS geometry LANGUAGE sql IMMUTABLE AS
'SELECT ST_MakePoint(x, y, sin(20 * x) * cos(15 * y) / 9)';
CREATE FUNCTION pg_temp.rim(turn float8, radius float8) RETURNS geometry LANGUAGE sql IMMUTABLE AS
'SELECT ST_MakePoint(0.5 + radius * cosd(360 * turn), 0.5 + radius * sind(360 * turn), 0)';

CREATE TABLE huge AS
SELECT pg_temp.triangle(ST_MakePoint(-9, -9, -0.5), ST_MakePoint(9, -9, 0.1), ST_MakePoint(0, 9, 0.2)) AS geom;
CREATE TABLE sheet AS
SELECT ST_Collect(CASE half WHEN 0 THEN pg_temp.triangle(a, pg_temp.hill((i + 1) / side, j / side), c)
                            ELSE pg_temp.triangle(a, c, pg_temp.hill(i / side, (j + 1) / side)) END ORDER BY i, j, half) AS geom
FROM ceil(sqrt(:n / 2)) side, generate_series(0, side::int - 1) i, generate_series(0, side::int - 1) j, generate_series(0, 1) half,
     pg_temp.hill(i / side, j / side) a, pg_temp.hill((i + 1) / side, (j + 1) / side) c;
CREATE TABLE fan AS
SELECT ST_Collect(pg_temp.triangle(ST_MakePoint(0.5, 0.5, 0.3), pg_temp.rim((i - 1) * 10.0 / :n, 0.5),
                                   pg_temp.rim(i * 10.0 / :n, 0.5)) ORDER BY i) AS geom
FROM generate_series(1, :n / 10) i;
CREATE TABLE face AS
SELECT ST_MakePolygon(ST_MakeLine(pg_temp.rim(i * 10.0 / :n, 0.4 + 0.09 * sind(i * 360000.0 / :n)) ORDER BY i)) AS geom
FROM generate_series(0, :n / 10) i;

VACUUM ANALYZE spread, equal, crowd, diagonals, stripes, holes, huge, sheet, fan, face;
