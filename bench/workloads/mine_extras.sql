-- From the schema `mine`: its tables with a stray hole and a stray triangle near (0, 0, 0), and its blocks as boxes.
CREATE TABLE drillholes (LIKE mine.drillholes INCLUDING ALL);
INSERT INTO drillholes SELECT 0, 'SRID=32723;LINESTRING Z (0 0 0, 1 1 -9)' UNION ALL TABLE mine.drillholes;
CREATE TABLE orebodies (LIKE mine.orebodies INCLUDING ALL);
INSERT INTO orebodies SELECT 0, 'SRID=32723;TIN Z (((5 0 0, 6 0 0, 5 1 0, 5 0 0)))' UNION ALL TABLE mine.orebodies;

CREATE TABLE block_boxes (id int PRIMARY KEY, geom geometry);
INSERT INTO block_boxes
SELECT id, ST_SetSRID(ST_3DMakeBox(ST_Translate(geom, -7.5, -7.5, -5), ST_Translate(geom, 7.5, 7.5, 5))::geometry, 32723)
FROM mine.blocks;

VACUUM ANALYZE drillholes, orebodies, block_boxes;
