-- Sheets and built shapes, on small cases: the forms of their results, and their errors.
\set tests 59
\ir begin.psql

CREATE TEMP VIEW given AS
SELECT xpred_tin('MULTIPOINT Z (0 0 0, 10 0 10, 10 10 10, 0 10 0)') AS slope, 'POLYGON Z ((0 0 0, 4 0 0, 4 0 4, 0 0 0))'::geometry AS outline,
       ST_MakeEnvelope(-2, 0, 2, 4) AS profile, xpred_block(0, 0, 0, 2, 2, 2) AS block;

SELECT is(ST_AsText(got), want, what) FROM given, LATERAL (VALUES
    ('a polygon is a breakline', xpred_tin('POLYGON Z ((0 0 1, 4 0 1, 4 4 2, 0 0 1))'), 'TIN Z (((0 0 1,4 0 1,4 4 2,0 0 1)))'),
    ('nothing makes an empty TIN', xpred_tin('POINT Z EMPTY'), 'TIN Z EMPTY'),
    ('a drape has a vertex at each edge', xpred_drape('LINESTRING (1 2, 9 2)', slope), 'LINESTRING Z (1 2 1,8 2 8,9 2 9)'),
    ('and two at a wall', xpred_drape('LINESTRING (9 9, 11 8)', xpred_merge(slope, ST_Translate(slope, 10, 0, 0), 'b')), 'LINESTRING Z (9 9 9,10 8.5 10,10 8.5 0,11 8 1)'),
    ('it breaks at the rim, and keeps M', xpred_drape('LINESTRING M (-1 2 0, 1 2 2)', slope, 'keep'), 'MULTILINESTRING ZM ((-1 2 0 0,0 2 0 1),(0 2 0 1,1 2 1 2))'),
    ('a constant M too', xpred_below('LINESTRING ZM (1 1 0 7, 1 1 5 7)', slope), 'LINESTRING ZM (1 1 0 7,1 1 1 7)'),
    ('points with lines', xpred_drape('GEOMETRYCOLLECTION (POINT (1 1), LINESTRING (1 2, 2 3), POINT (20 1))', slope, 'drop'),
     'GEOMETRYCOLLECTION Z (MULTIPOINT Z ((1 1 1)),MULTILINESTRING Z ((1 2 1,2 3 2)))'),
    ('a point that is dropped', xpred_drape('POINT (20 1)', slope, 'drop'), 'POINT Z EMPTY'),
    ('a point on the sheet is below it', xpred_below('POINT ZM (1 1 1 7)', slope), 'POINT ZM (1 1 1 7)'),
    ('and a line on it is not above', xpred_above('LINESTRING Z (1 1 1, 2 2 2)', slope), 'LINESTRING Z EMPTY'),
    ('a vertical line drapes to one place', xpred_drape('LINESTRING Z (1 1 0, 1 1 5)', slope), 'LINESTRING Z (1 1 1,1 1 1)'),
    ('a merge with nothing', xpred_merge('TIN Z EMPTY', slope, 'lower'), ST_AsText(slope))) c(what, got, want);

SELECT is(ST_AsText(xpred_project(geom, 'LINESTRING (0 0, 10 0)', 4)), want, 'in a slab: ' || want) FROM (VALUES
    ('POINT Z (1 2 3)'::geometry, 'POINT(1 3)'),
    ('POINT Z (1 3 3)', 'POINT EMPTY'),
    ('MULTIPOINT Z (1 3 3, 2 0 0, 11 0 0)', 'MULTIPOINT((2 0))'),
    ('LINESTRING Z (-2 0 0, 12 0 14)', 'LINESTRING(0 2,10 12)'),
    ('LINESTRING Z (1 0 0, 1 4 4, 3 4 4, 3 0 0)', 'MULTILINESTRING((1 0,1 2),(3 2,3 0))'),
    ('POLYGON Z ((1 0 0, 3 0 0, 3 1 4, 1 0 0))', 'POLYGON((1 0,3 0,3 4,1 0))'),
    ('POLYGON Z ((1 0 0, 3 0 0, 3 -4 4, 1 0 0))', 'MULTIPOLYGON(((1 0,3 0,3 2,2 2,1 0)))'),
    ('TIN Z (((1 0 0, 3 0 0, 3 4 4, 1 0 0)))', 'TIN(((1 0,3 0,3 2,1 0)),((1 0,3 2,2 2,1 0)))'),
    ('GEOMETRYCOLLECTION Z (POINT Z (1 9 1), LINESTRING Z (1 0 0, 1 4 4))', 'GEOMETRYCOLLECTION(MULTILINESTRING((1 0,1 2)))')) c(geom, want);

SELECT is(round(got::numeric, 9)::float8, want::float8, what) FROM given, LATERAL (VALUES
    ('the top of a solid', xpred_elevation(block, 1, 1), 1),
    ('the top of a wall', xpred_elevation(outline, 1, 0), 1),
    ('nothing there', xpred_elevation(slope, 11, 0), NULL),
    ('a repeated face counts once', (xpred_cut_fill(ST_Collect(slope, slope), ST_Translate(slope, 0, 0, 1))).fill, 100),
    ('a ring of a pipe', (xpred_mass(xpred_sweep('LINESTRING Z (0 0 0, 20 0 0, 20 20 0, 0 20 0, 0 0 0)', ST_Difference(profile, ST_MakeEnvelope(-1, 1, 1, 2))))).volume, 1120),
    ('drives that meet', (xpred_mass(xpred_sweep('MULTILINESTRING Z ((0 0 0, 20 0 0), (10 0 0, 10 20 0))', profile))).volume, 608),
    ('legs shorter than their mitre', (xpred_mass(xpred_sweep(ST_Rotate(ST_Segmentize('LINESTRING Z (0 0 0, 20 0 0, 20 20 0)'::geometry, 0.3), 0.3), profile))).area, 672),
    ('a sheet moved by a vector', (xpred_mass(xpred_extrude(slope, 0, 0, 2))).volume, 200)) c(what, got, want);

SELECT alike(pg_temp.error_of(format('SELECT %s FROM given', call)), '22___ | ' || want, call) FROM (VALUES
    ($$xpred_tin('MULTIPOINT (0 0, 1 0, 1 1)')$$, '%has no Z%'),
    ($$xpred_tin('POINT Z (1 1 1)')$$, '%all in one line%'),
    ($$xpred_tin('MULTIPOINT Z (0 0 0, 0 0 1, 9 0 0, 9 0 3, 0 9 0)')$$, '%at POINT (9 0) | They are 0 and 3%worst of 2%'),
    ($$xpred_tin(slope, max_edge => 1)$$, '%longer than max_edge%'),
    ($$xpred_tin(slope, ST_MakeEnvelope(10, 0, 20, 9))$$, 'none of the surface%'),
    ($$xpred_tin(slope, 'POLYGON EMPTY')$$, 'the boundary has no area%'),
    ($$xpred_tin(slope, tolerance => -1)$$, 'tolerance%'),
    ($$xpred_tin('MULTIPOINT Z (0 0 0, 1e308 0 0, 0 1e308 0)')$$, '%overflow%'),
    ($$xpred_elevation(slope, 'NaN', 0)$$, 'x and y must be finite%'),
    ($$xpred_drape('GEOMETRYCOLLECTION (LINESTRING (1 2, 12 2), POINT (20 1))', slope)$$, '%1 point and a length of 2, as at POINT (11 2)%'),
    ($$xpred_below(block, slope)$$, '%does not cover%an area of 3, as at POINT (-0.%'),
    ($$xpred_below(block, slope, 'clip')$$, 'invalid value for outside%'),
    ($$xpred_below(block, ST_SetSRID(slope, 32723))$$, '%another SRID%'),
    ($$xpred_below(slope, slope)$$, 'the geometry is not a closed solid%'),
    ($$xpred_below(ST_Collect(block, 'POINT Z (1 1 1)'), slope)$$, '%faces as well as points%'),
    ($$xpred_above('POINT Z (0 0 0)', block)$$, 'the sheet has no rim%'),
    ($$xpred_cut_fill(ST_Collect(slope, ST_Translate(slope, 5, 0, 1)), slope)$$, 'the sheet before folds%an area of 50%'),
    ($$xpred_cut_fill(slope, ST_Translate(slope, 10, 0, 1))$$, '%share no area%'),
    ($$xpred_cut_fill(ST_SetSRID(slope, 4326), ST_SetSRID(slope, 4326))$$, '%not lengths like Z%'),
    ($$xpred_extrude(outline, 1, 0, 1)$$, 'the vector lies in the plane%'),
    ($$xpred_loft(ARRAY[outline])$$, '%two outlines or more%'),
    ($$xpred_loft(ARRAY[outline, NULL])$$, 'outline 2 is NULL%'),
    ($$xpred_loft(ARRAY['LINESTRING Z (0 9 0, 4 9 0, 4 9 4)', outline])$$, 'outline 1 is not closed%'),
    ($$xpred_loft(ARRAY[outline, 'LINESTRING Z (0 9 0, 4 9 4, 4 9 0, 0 9 4, 0 9 0)'])$$, 'outline 2 crosses itself%'),
    ($$xpred_loft(ARRAY[outline, 'POINT Z (1 1 1)', ST_Translate(outline, 0, 2)])$$, 'outline 2 is a point%'),
    ($$xpred_loft(ARRAY[outline, ST_Translate(outline, 0, 2), ST_Translate(outline, 0, 1)])$$, 'outlines 1 and 3 are on the same side%'),
    ($$xpred_loft(ARRAY[outline, ST_Translate(outline, 9, 0)])$$, '%lie in one plane%'),
    ($$xpred_loft(ARRAY[outline, 'POLYGON Z ((2 -2 0, 2 2 0, 2 2 4, 2 -2 0))'])$$, '%each cross the plane%'),
    ($$xpred_sweep('LINESTRING Z (0 0 0, 9 0 0, 1 0 0)', profile)$$, '%turns back on itself at POINT Z (9 0 0)%'),
    ($$xpred_sweep('LINESTRING Z (0 0 0, 1 0 0)', 'POINT (0 0)')$$, '%Only polygons and closed lines%')) c(call, want);

\ir end.psql
