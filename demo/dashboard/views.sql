-- What the dashboard reads from the demo's mine, and a role that can read just that.

CREATE VIEW ore_metres AS
SELECT a_id AS hole, b_id AS body, length AS metres FROM gpu_intervals('drillholes', 'orebodies');

CREATE VIEW ore_blocks AS SELECT easting, northing, bench, tonnes, grade FROM model;
CREATE VIEW section AS SELECT * FROM ore_blocks WHERE northing = 7000300;

-- With the table named twice, a filter on `hole` is pushed into the first side.
CREATE VIEW close_holes AS
SELECT a_id AS hole, b_id AS other_hole, distance AS metres FROM gpu_within('drillholes', 'drillholes', 20) WHERE a_id <> b_id;

CREATE VIEW holes AS SELECT id AS hole FROM drillholes;

CREATE ROLE dashboard LOGIN;
ALTER ROLE dashboard SET default_transaction_read_only = on;
ALTER ROLE dashboard SET statement_timeout = '30s';
GRANT SELECT ON ore_metres, ore_blocks, section, close_holes, holes, drillholes, orebodies TO dashboard;
