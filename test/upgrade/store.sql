-- What a user may have built on the extension, beside the demo's mine. Every function whose SQL has since changed is used.
CREATE VIEW some_holes AS SELECT * FROM drillholes WHERE id % 4 = 0;
CREATE VIEW traces AS SELECT id, ST_Force3DZ(geom) AS geom FROM some_holes; -- an interval keeps M only from 0.3.0 on
CREATE VIEW two_bodies AS SELECT * FROM orebodies ORDER BY id LIMIT 2;
CREATE VIEW moved AS SELECT id, ST_Translate(geom, 7.5, -3.25, 2.125) AS geom FROM two_bodies;

CREATE SCHEMA results;
CREATE VIEW results.pierces AS SELECT * FROM gpu_intersect('some_holes', 'orebodies', solids => 'b');
CREATE VIEW results.pairs AS SELECT * FROM gpu_pairs(a_query => 'SELECT id, geom FROM public.some_holes', b => 'orebodies');
CREATE VIEW results.flags AS SELECT * FROM gpu_locate('blocks', 'two_bodies', on_error => 'skip');
CREATE VIEW results.intervals AS SELECT * FROM gpu_intervals('traces', 'orebodies', 'id', 'id', dims => 3);
CREATE VIEW results.overlap AS SELECT * FROM gpu_overlay('two_bodies', 'moved');
CREATE VIEW results.joined AS
SELECT h.id, o.id AS body, xpred_intersects(h.geom, o.geom), xpred_locate(ST_EndPoint(h.geom), o.geom), i, c
FROM traces h JOIN two_bodies o ON xpred_intersects3d(h.geom, o.geom),
     xpred_intervals(h.geom, o.geom) i, xpred_contacts(h.geom, o.geom) c;
CREATE VIEW results.solids AS
SELECT id, xpred_mass(xpred_close(o.geom)), xpred_overlay(o.geom, m.geom), d
FROM two_bodies o JOIN moved m USING (id), xpred_check(ST_GeometryN(o.geom, 1)) d;
CREATE VIEW results.unions AS
SELECT xpred_union_mass(box) AS solid, xpred_union_mass(box::box2d) AS flat, xpred_union_mass(box::geometry) AS shapes,
       sum(xpred_orient('POINT (0 0)', 'POINT (1 1)', ST_SetSRID(ST_Force2D(geom), 0))) AS turns,
       sum(xpred_orient('POINT Z (0 0 0)', 'POINT Z (1 1 0)', 'POINT Z (0 1 1)', ST_SetSRID(geom, 0))) AS sides
FROM blocks, ST_Expand(geom::box3d, 9) box WHERE id % 50 = 0;
CREATE VIEW results.insight AS
SELECT (SELECT bool_and(ok) FROM xpred_selftest()), (SELECT count(d) > 0 FROM xpred_devices() d) AS devices,
       (SELECT count(*) FROM xpred_stats()) AS stats;

SELECT extversion <> '0.1.0' AS has_holes FROM pg_extension WHERE extname = 'xpred' \gset
\if :has_holes
CREATE VIEW results.composites AS SELECT * FROM xpred_composite('{0,1,3}', '{1,2,5}', '{0.5,2,NULL}', 1.5, to_measure => 4);
CREATE VIEW results.desurveyed AS SELECT xpred_desurvey('POINT Z (0 0 0)', '{0,50}', '{90,95}', '{-60,-55}');
CREATE VIEW results.model AS SELECT * FROM gpu_blocks('two_bodies', 'POINT Z (0 0 -5000)', '{50,50,50}', '{999999,999999,999}');
CREATE VIEW results.nearest AS SELECT * FROM gpu_nearest('some_holes', 'two_bodies');
CREATE VIEW results.within AS SELECT * FROM gpu_within('some_holes', 'two_bodies', 50);
CREATE VIEW results.united AS SELECT xpred_union(xpred_block(i, 0, 0, 2, 2, 2)) FROM generate_series(1, 3) i;
\endif

CREATE MATERIALIZED VIEW results.refreshed AS TABLE results.intervals;
CREATE TABLE results.copied AS TABLE results.pierces;
CREATE TABLE results.typed OF gpu_overlay_row;
INSERT INTO results.typed SELECT * FROM gpu_overlay('two_bodies', 'moved');
CREATE TABLE results.nested AS TABLE results.joined;
CREATE TABLE results.generated (geom geometry CHECK (xpred_intersects3d(geom, geom)),
                                mass xpred_solid_mass GENERATED ALWAYS AS (xpred_mass(geom)) STORED);
CREATE INDEX ON results.generated (((xpred_mass(geom)).volume));
INSERT INTO results.generated SELECT geom FROM two_bodies;

CREATE PROCEDURE reload() BEGIN ATOMIC
    DELETE FROM results.copied;
    INSERT INTO results.copied SELECT * FROM gpu_intersect('some_holes', 'orebodies', solids => 'b');
END;
