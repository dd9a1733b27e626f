-- SVGs of the section at 7000300 N, all from xpred's results: a solid is where level lines in the section are
-- inside it, its outline is where a large face cuts it, and the marks on the holes are their intervals.
CREATE TEMP VIEW fence AS SELECT * FROM drillholes WHERE ST_Y(ST_StartPoint(geom)) = 7000300;
CREATE TEMP VIEW levels AS
SELECT ST_SetSRID(ST_MakeLine(ST_MakePoint(499900, 7000300, -z), ST_MakePoint(500700, 7000300, -z)), 32723) FROM generate_series(1, 420) z;
CREATE TEMP VIEW cut AS
SELECT 'SRID=32723;TRIANGLE Z ((499000 7000300 0, 502000 7000300 0, 500300 7000300 -2000, 499000 7000300 0))'::geometry;

-- Easting to the right and depth down, a metre to a unit.
CREATE FUNCTION pg_temp.path(lines geometry, style text) RETURNS text LANGUAGE sql AS $$
    SELECT format('<path fill="none" %s d="%s"/>', style,
                  ST_AsSVG(ST_LineMerge(ST_Force2D(ST_Translate(ST_SwapOrdinates(lines, 'yz'), -500000, 0))), 0, 1)) $$;

CREATE FUNCTION pg_temp.solids(name regclass, fill text, outline text) RETURNS text LANGUAGE sql AS $$
    SELECT (SELECT pg_temp.path(ST_Collect(geom), format('stroke="%s" stroke-width="1.4"', fill)) FROM gpu_intervals('levels', name))
        || (SELECT pg_temp.path(ST_Collect(geom), format('stroke="%s" stroke-width="0.7"', outline))
            FROM gpu_intersect('cut', name) WHERE ST_NPoints(geom) = 2) $$;

CREATE FUNCTION pg_temp.picture(title text, VARIADIC layers text[]) RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(E'\n',
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-75 -42 760 475" font-family="sans-serif" font-size="12">',
        '<rect x="-75" y="-42" width="760" height="475" fill="#fff"/><rect x="-25" width="700" height="425" fill="#f4f0e8"/>',
        format('<text x="-25" y="-22" font-size="14" font-weight="bold">Section 7000300 N: %s</text>', title),
        array_to_string(layers, E'\n'),
        (SELECT string_agg(format('<text x="-31" y="%s" text-anchor="end">%s m</text>', depth + 4, depth), '') FROM generate_series(0, 400, 100) depth),
        '</svg>') $$;

\out build/section.svg
SELECT pg_temp.picture('ore bodies, drill holes, and their intervals in ore',
    pg_temp.solids('orebodies', '#ecc980', '#a37a22'),
    (SELECT pg_temp.path(ST_Collect(geom), 'stroke="#44505a" stroke-width="0.8"') FROM fence),
    (SELECT pg_temp.path(ST_Collect(geom), 'stroke="#b4231f" stroke-width="3.5"') FROM gpu_intervals('fence', 'orebodies')));

\out build/remaining.svg
SELECT pg_temp.picture('the union of the stopes, and the ore that is left',
    pg_temp.solids('mined', '#d5d9dd', '#44505a'), pg_temp.solids('remaining', '#ecc980', '#a37a22'));
\out
