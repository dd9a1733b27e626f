-- What the dashboard reads from the demo's mine, and a role that can read just that. The grades are made up.

ALTER TABLE blocks ADD grade float8;
UPDATE blocks SET grade = exp(sin(ST_X(geom) / 70) * cos(ST_Y(geom) / 90) - ST_Z(geom) / 400);

CREATE VIEW ore_metres AS
SELECT a_id AS hole, b_id AS body, length AS metres FROM gpu_intervals('drillholes', 'orebodies');

-- A block is 15 by 15 by 10 m, at 2.7 t/m3, and is ore if its centre is.
CREATE VIEW ore_blocks AS
SELECT ST_Z(b.geom)::int - 5 AS bench, 15 * 15 * 10 * 2.7 AS tonnes, grade
FROM blocks b WHERE EXISTS (SELECT FROM orebodies o WHERE xpred_intersects3d(b.geom, o.geom, 'b'));

-- With the table named twice, a filter on `hole` is pushed into the first side.
CREATE VIEW close_holes AS
SELECT a_id AS hole, b_id AS other_hole, distance AS metres FROM gpu_within('drillholes', 'drillholes', 20) WHERE a_id <> b_id;

CREATE VIEW holes AS SELECT id AS hole FROM drillholes;

CREATE ROLE dashboard LOGIN;
ALTER ROLE dashboard SET default_transaction_read_only = on;
ALTER ROLE dashboard SET statement_timeout = '30s';
GRANT SELECT ON ore_metres, ore_blocks, close_holes, holes, drillholes, orebodies TO dashboard;
ANALYZE blocks;
