-- After mine.sql: made-up assays, and the graded model that is kriged from them. docs/example.md explains each step.

CREATE TABLE assays AS
SELECT id AS hole, depth::float8 AS from_measure, depth + 2::float8 AS to_measure,
       exp(sin(ST_X(p) / 70) * cos(ST_Y(p) / 90) - ST_Z(p) / 400 + 0.5 * sin(id * depth)) AS au
FROM drillholes, generate_series(0, ST_M(ST_EndPoint(geom))::int - 2, 2) depth, ST_GeometryN(ST_LocateAlong(geom, depth + 1), 1) p;

CREATE TABLE ore AS SELECT 'ore' AS name, xpred_union(geom) AS geom FROM orebodies;
CREATE TABLE composites AS SELECT * FROM gpu_composites('drillholes', 'assays', 'au', 4, 'ore');

CREATE TEMP TABLE subblocks AS
SELECT dense_rank() OVER (ORDER BY i, j, k) AS parent, * FROM gpu_subblocks('ore', '{15,15,10}', '{2,2,2}', 'POINT Z (500000 7000000 0)');

CREATE TEMP VIEW parents AS
SELECT DISTINCT parent AS id, ST_SetSRID(ST_MakePoint(500007.5 + 15 * i, 7000007.5 + 15 * j, 5 + 10 * k), 32723) AS geom FROM subblocks;

CREATE TABLE model AS
SELECT row_number() OVER () AS id, 500000 + 15 * i AS easting, 7000000 + 15 * j AS northing, 10 * k AS bench,
       2.7 * dx * dy * dz AS tonnes, estimate AS grade, pass,
       ST_SetSRID(xpred_block(ST_X(geom), ST_Y(geom), ST_Z(geom), dx, dy, dz), 32723) AS geom
FROM subblocks JOIN gpu_estimate('parents', 'composites', 'grade', block => '{15,15,10}',
    search => '[{"ranges": [50, 50, 20], "min": 8, "max_per_hole": 4}, {"ranges": [150, 150, 60], "max_per_hole": 4}]',
    variogram => '{"nugget": 0.2, "structures": [{"type": "spherical", "sill": 1.45, "ranges": 260}]}') ON a_id = parent;

ANALYZE assays, composites, model;
