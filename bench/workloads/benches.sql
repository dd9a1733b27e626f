-- Solids whose triangles are long and thin, at two sizes. Each pair shares a floor, and differs a little in outline.
CREATE FUNCTION pg_temp.contour(n int, phase float8, radius float8, z float8) RETURNS geometry LANGUAGE sql
RETURN (SELECT ST_MakeLine(ST_SnapToGrid(ST_MakePoint(500000 + r * cos(t), 7000000 + r * sin(t), z), 0.001) ORDER BY i)
        FROM generate_series(0, n) i, LATERAL (SELECT (i % n + phase) * 2 * pi() / n AS t) a,
             LATERAL (SELECT radius * (1 + 0.1 * sin(3 * t) + 0.03 * phase * sin(5 * t)) AS r) b);

CREATE TABLE benches AS
SELECT n, phase, xpred_extrude(ST_MakePolygon(pg_temp.contour(n, phase, 400, 0)), 0, 10) AS prism, xpred_extrude(sheet, 0) AS pit
FROM unnest('{1000,4000}'::int[]) n, unnest('{0,0.37}'::float8[]) phase,
     LATERAL (SELECT xpred_tin(ST_Collect(pg_temp.contour(n, phase, 100 * k, 100 + 20 * k))) AS sheet FROM generate_series(1, 4) k) s;
