-- A small mine in UTM coordinates: 40 folded ore lenses of 1,152 triangles, 25 fences of 20 inclined holes, 40 stopes,
-- and a block model's centroids. The sines stand in for chance, so it is the same mine every time.

CREATE TEMP TABLE lens_vertex AS
SELECT id, ring, spoke,
       ST_MakePoint(round((x + dx)::numeric, 3), round((y + dy)::numeric, 3),
                    round((z + thickness * cosd(ring * 7.2) - dip * dx + 7 * sin(dx / 40 + id) * cos(dy / 55))::numeric, 3)) AS p
FROM generate_series(1, 40) id, generate_series(0, 25) ring, generate_series(0, 23) spoke,
     LATERAL (SELECT 500300 + 170 * sin(id * 2.4) AS x, 7000300 + 220 * sin(id * 7.1) AS y, -60 - 7 * id AS z,
                     7 + 3 * sin(id * 1.7) AS thickness, 0.2 + 0.08 * sin(id * 3.3) AS dip,
                     sind(round(ring * 7.2, 1)) * (115 + 30 * sin(id * 5.9)) AS radius) lens,
     LATERAL (SELECT radius * cosd(spoke * 15) AS dx, radius * sind(spoke * 15) AS dy) xy;

CREATE TABLE orebodies (id int PRIMARY KEY, geom geometry(MultiPolygonZ, 32723));
INSERT INTO orebodies
SELECT a.id, ST_SetSRID(ST_Collect(ST_MakePolygon(ST_MakeLine(corners)) ORDER BY a.ring, a.spoke, half), 32723)
FROM lens_vertex a
JOIN lens_vertex b ON (b.id, b.ring, b.spoke) = (a.id, a.ring + 1, a.spoke)
JOIN lens_vertex c ON (c.id, c.ring, c.spoke) = (a.id, a.ring + 1, (a.spoke + 1) % 24)
JOIN lens_vertex d ON (d.id, d.ring, d.spoke) = (a.id, a.ring, (a.spoke + 1) % 24),
LATERAL (VALUES (0, ARRAY[a.p, b.p, c.p, a.p]), (1, ARRAY[a.p, c.p, d.p, a.p])) t(half, corners)
WHERE (a.ring, half) NOT IN ((0, 1), (24, 0))
GROUP BY a.id;

-- M is the depth down the hole.
CREATE TABLE drillholes (id int PRIMARY KEY, geom geometry(LineStringZM, 32723));
INSERT INTO drillholes
SELECT fence * 20 + n, ST_SetSRID(ST_MakeLine(ST_MakePoint(x, y, 0, 0),
                                              ST_MakePoint(x - depth * cosd(dip), y, -depth * sind(dip), depth)), 32723)
FROM generate_series(0, 24) fence, generate_series(1, 20) n,
     LATERAL (SELECT 500060 + 28 * n AS x, 7000000 + 25 * fence AS y, 76 + 2 * sin(n * 4.3 + fence) AS dip,
                     round(340 + 60 * sin(n * 2.9 + fence)) AS depth) hole;

CREATE TABLE blocks (id int PRIMARY KEY, geom geometry(PointZ, 32723));
INSERT INTO blocks
SELECT n + 1, ST_SetSRID(ST_MakePoint(500007.5 + 15 * (n % 40), 7000007.5 + 15 * (n / 40 % 40), -5 - 10 * (n / 1600)), 32723)
FROM generate_series(0, 63999) n;

-- Five levels of stopes. Each leans, and breaks into the next.
CREATE TABLE stopes (id int PRIMARY KEY, geom geometry(PolyhedralSurfaceZ, 32723));
INSERT INTO stopes
SELECT n + 1, ST_SetSRID(ST_Translate(ST_RotateY('BOX3D(0 0 0, 26 60 34)'::box3d::geometry, 0.2),
                                      500170 + 24 * (n % 8) + 20 * (n / 8), 7000270, -130 - 48 * (n / 8) - 4 * (n % 8)), 32723)
FROM generate_series(0, 39) n;

DROP TABLE lens_vertex;
ANALYZE orebodies, drillholes, blocks, stopes;
