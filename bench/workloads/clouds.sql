-- Beside ground.sql: its spot heights, and a tenth of them, each as one value; and solids under its two surveys.
CREATE TABLE clouds AS SELECT id, (SELECT ST_Collect(geom) FROM spot_heights s WHERE s.id <= c.id) AS geom FROM unnest('{100000,1000000}'::int[]) c(id);
CREATE TABLE under AS SELECT id, xpred_extrude(geom, -1000) AS geom FROM topography;
CREATE TABLE under_resurvey AS SELECT id, xpred_extrude(geom, -1000) AS geom FROM resurvey;
VACUUM ANALYZE clouds, under, under_resurvey;
