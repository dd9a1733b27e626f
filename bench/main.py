"""The benchmark. Usage: main.py [GROUP...], for the functions named in GROUPS; all of them without a name."""

import sys
from collections.abc import Callable
from contextlib import nullcontext

from host_share import SIM, compare, stand_in
from loading import ogr2ogr, written, xpred_export, xpred_import
from measure import (
    EARLIER_LIBRARY,
    HERE,
    OUTPUT,
    Query,
    Timing,
    agree,
    best,
    boitata,
    cgal,
    cgal_distances,
    delaunay,
    earlier_library,
    embree,
    extend,
    faster,
    heading,
    load,
    lookups,
    manifold,
    program,
    psql,
    race,
    report_changes,
    row,
    sedona,
    within,
)

CONTACTS = "SELECT count(geom), sum(measure) FROM gpu_intersect('{}', '{}')"
MINE = CONTACTS.format("drillholes", "orebodies")
LOCATE = "SELECT count(*) FROM gpu_locate('{}', '{}')"
OVERLAY = "SELECT count(*), sum(size) FROM gpu_overlay('{}', '{}')"
INTERVALS = "SELECT count(geom), sum(length) FROM gpu_intervals('drillholes', 'orebodies')"
NEAREST = "SELECT count(*), sum(distance) FROM gpu_nearest('blocks', 'orebodies', solids => 'none')"
SEARCH = '{"ranges": [150, 90, 60], "angles": [35, -25, 15], "min": 4, "max": 24, "max_per_hole": 3}'
VARIOGRAM = '{"nugget": 0.1, "structures": [{"type": "spherical", "sill": 0.35, "ranges": [60, 40, 30], "angles": [35, -25, 15]}]}'
ESTIMATE = "SELECT count(estimate), sum(estimate) FROM gpu_estimate('{}', 'samples', 'grade', '{}'{})"
BLOCK_KRIGING = f", variogram => '{VARIOGRAM}', block => '{{15,15,10}}'"
SERIAL = "max_parallel_workers_per_gather=0"
EAGERLY_PARALLEL = "parallel_setup_cost=0 parallel_tuple_cost=0 min_parallel_table_scan_size=0"
COLUMNS = ("case", "xpred, s", "against", "s", "ratio")


def load_mine() -> None:
    load("mine", "mine")
    load("mine_extras", "mine_extras")


def holes() -> None:
    load_mine()
    heading(*COLUMNS)
    peer, floats, bodies, warm, rows, strays, intervals, portable = race(
        cgal("pierce", "mine", "drillholes", "orebodies"),
        embree("mine", "drillholes", "orebodies"),
        Query(MINE, "mine"),
        Query(MINE, "mine", is_warm=True),
        Query(CONTACTS.format("drillholes", "ore_triangles"), "mine"),
        Query(MINE, "mine_extras"),
        Query(INTERVALS, "mine"),
        Query(MINE, "mine", "xpred.threads=1 xpred.simd=portable"),
    )
    [rational] = race(Query(MINE, "mine", "xpred.filter=off"), rounds=1)
    for timing in (bodies, warm, rows, strays, portable, rational):
        agree(timing, peer)
    faster("holes × ore bodies", bodies, "CGAL", peer)
    faster("holes × a triangle per row", rows, "CGAL", peer)
    faster("holes × ore bodies, with strays", strays, "CGAL", peer)
    faster("down-hole intervals", intervals, "CGAL, pierces only", peer)
    miscount = int(floats.answer[0]) - int(peer.answer[0])
    faster("holes × ore bodies", bodies, f"Embree, in floats: {miscount:+} of {int(peer.answer[0]):,} pierces", floats)
    faster("the same, warm", warm, "Embree", floats)
    faster("holes × ore bodies", bodies, "one thread, portable", portable)
    faster("holes × ore bodies", bodies, "`xpred.filter = off`", rational)

    sample = (
        "SELECT count(*) FROM drillholes h JOIN orebodies o ON h.geom &&& o.geom AND {}(h.geom, o.geom) "
        "WHERE h.id % 100 = 0"
    )
    ours, postgis = race(
        *(Query(sample.format(f), "mine") for f in ("xpred_intersects3d", "ST_3DIntersects")), rounds=1
    )
    agree(ours, postgis)
    postgis.seconds = round(postgis.seconds * 7846 / 78)
    faster("holes × ore bodies", bodies, "PostGIS, scaled from 1% of the holes", postgis)


def meshes() -> None:
    load_mine()
    heading(*COLUMNS)
    sql = CONTACTS.format("orebodies", "orebodies_moved")
    peer, ours, small = race(
        cgal("triangles", "mine", "orebodies", "orebodies_moved"),
        Query(sql, "mine"),
        Query(sql, "mine", "xpred.memory_limit=32MB"),
        rounds=3,
    )
    agree(small, ours)
    lengths = "SELECT count(geom), sum(ST_3DLength(geom)) FROM gpu_intersect('orebodies', 'orebodies_moved')"
    agree(Query(lengths, "mine")(), peer)
    faster("mesh × mesh", ours, "CGAL", peer)
    within(f"mesh × mesh in 32 MB, {small.stats['passes']} passes", small, "in 1 GB", ours)


def blocks() -> None:
    load_mine()
    heading(*COLUMNS)
    peer, centres, boxes = race(
        cgal("locate", "mine", "blocks", "orebodies"),
        Query(LOCATE.format("blocks", "orebodies"), "mine"),
        Query(OVERLAY.format("mine_extras.block_boxes", "orebodies"), "mine"),
    )
    agree(centres, peer)
    faster("blocks in ore bodies", centres, "CGAL", peer)
    within("block volumes in ore bodies", boxes, "CGAL, centres only", peer)


def dashboards() -> None:
    load_mine()
    heading(*COLUMNS)
    join = "FROM drillholes h JOIN orebodies o ON {}(h.geom, o.geom)"
    own = join.format("xpred_intersects3d")
    intervals = f"SELECT count(i.geom), sum(i.length) {own}, xpred_intervals(h.geom, o.geom) i"
    for case, sql in (
        ("one hole's intervals by a plain join", f"{intervals} WHERE h.id = 77"),
        ("one hole's intervals by `gpu_intervals`", f"{INTERVALS} WHERE a_id = 77"),
        ("holes × ore bodies", MINE),
    ):
        warm, cold, off = race(
            Query(sql, "mine", is_warm=True), Query(sql, "mine"), Query(sql, "mine", "xpred.cache_size=0")
        )
        agree(warm, off)
        agree(cold, off)
        faster(f"{case}, warm", warm, "cold", cold)
        within("the same, cold", cold, "`xpred.cache_size = 0`", off)

    accelerate = "session_preload_libraries=xpred xpred.accelerate_postgis=on"
    plain, pairs, postgis, lateral, table = race(
        Query(f"SELECT count(*) {own}", "mine"),
        Query("SELECT count(*) FROM gpu_pairs('drillholes', 'orebodies')", "mine"),
        Query(f"SELECT count(*) {join.format('ST_3DIntersects')}", "mine", accelerate),
        Query(intervals, "mine"),
        Query(INTERVALS, "mine"),
    )
    agree(plain, pairs)
    agree(postgis, pairs)
    agree(lateral, table)
    within("a plain join", plain, "`gpu_pairs`", pairs)
    within("a plain join with `xpred_intervals`", lateral, "`gpu_intervals`", table)
    within("a join on `ST_3DIntersects`, accelerated", postgis, "on `xpred_intersects3d`", plain)

    lookup = f"{intervals} WHERE h.id = :hole"
    heading("library", "one lookup on an open connection, ms", "bytes a triangle in the cache")
    for name in ["this", "the earlier"] if EARLIER_LIBRARY else ["this"]:
        with nullcontext() if name == "this" else earlier_library():
            Query(INTERVALS, "mine", is_warm=True)()
            size = int(psql("-c", "SELECT bytes FROM xpred_cache()"))
            row(name, 1000 / lookups(lookup, "mine", 1, reconnect=False), size / 1e6)

    heading("16 sessions that look up holes", "lookups a second", "objects in the cache", "MB")
    for case, reconnect in (("on their own connections", False), ("on a new connection each time", True)):
        psql("-c", "SELECT xpred_cache_reset()")
        rate = lookups(lookup, "mine", 16, reconnect)
        row(case, round(rate), *psql("-c", "SELECT objects, bytes >> 20 FROM xpred_cache()").strip().split("|"))


def repeats() -> None:
    """What the shared cache saves a query that has run before."""
    load_mine()
    load("maps", "maps")
    heading(*COLUMNS)
    for case, sql, schema in (
        ("mesh × mesh", CONTACTS.format("orebodies", "orebodies_moved"), "mine"),
        ("blocks in ore bodies", LOCATE.format("blocks", "orebodies"), "mine"),
        ("sites in counties", LOCATE.format("sites", "counties"), "maps"),
        ("block volumes in ore bodies", OVERLAY.format("mine_extras.block_boxes", "orebodies"), "mine"),
        ("nearest ore body to each block", NEAREST, "mine"),
    ):
        warm, cold = race(Query(sql, schema, is_warm=True), Query(sql, schema), rounds=3)
        agree(warm, cold)
        faster(f"{case}, warm", warm, "cold", cold)


def maps() -> None:
    load("maps", "maps")
    heading(*COLUMNS)
    tables = ("borders", "borders_turned")
    peer, borders = race(cgal("segments", "maps", *tables), Query(CONTACTS.format(*tables), "maps"), rounds=3)
    agree(borders, peer)
    faster("borders × borders", borders, "CGAL", peer)

    for table in ("counties", "counties_turned", "sites"):
        psql("-c", f"CREATE INDEX IF NOT EXISTS {table}_gist ON {table} USING gist (geom)", schema="maps")
    join = "FROM {} a JOIN {} b ON ST_Intersects(a.geom, b.geom)"
    turned, same, sites = (join.format(a, "counties") for a in ("counties_turned", "counties", "sites"))
    shared = "ST_Area(ST_Intersection(a.geom, b.geom))"
    for case, our_sql, their_sql in (
        ("pairs of counties", "count(*) FROM gpu_pairs('counties', 'counties_turned')", f"count(*) {turned}"),
        ("neighbouring counties", "count(*) FROM gpu_pairs('counties')", f"count(*) {same} AND a.id < b.id"),
        ("sites in counties", "count(*) FROM gpu_locate('sites', 'counties')", f"count(*) {sites}"),
        (
            "overlay of counties",
            "count(*), sum(size) FROM gpu_overlay('counties', 'counties_turned')",
            f"count(*), sum(size) FROM (SELECT {shared} AS size {turned} OFFSET 0) s WHERE size > 0",
        ),
    ):
        postgis = [Query(f"SELECT {their_sql}", "maps", settings) for settings in ("", EAGERLY_PARALLEL)]
        in_memory = sedona(f"SELECT {their_sql}", "maps", "counties", "counties_turned", "sites")
        ours, *theirs = race(Query(f"SELECT {our_sql}", "maps"), *postgis, *in_memory, rounds=3)
        for timing in theirs:
            agree(ours, timing)
        faster(case, ours, "PostGIS", best(theirs[:2]))
        faster(case, ours, "SedonaDB", best(theirs[2:]))


def values() -> None:
    load("small_values", "small_values")
    heading(*COLUMNS)
    for case, functions, arguments in (
        ("point and square", ("xpred_intersects", "ST_Intersects"), "point, square"),
        ("line and square", ("xpred_intersects", "ST_Intersects"), "line, square"),
        ("line and triangle in 3D", ("xpred_intersects3d", "ST_3DIntersects"), "line, triangle"),
    ):
        sql = f"SELECT count(*) FROM pairs WHERE {{}}({arguments})"
        ours, theirs = race(*(Query(sql.format(f), "small_values", f"{SERIAL} jit=off") for f in functions))
        agree(ours, theirs)
        faster(f"500,000 calls: {case}", ours, "PostGIS", theirs)


def cubes() -> None:
    sizes = {"cubes4": (10**4, 20), "cubes6": (10**6, 100), "cubes7": (10**7, 200), "deep": (10**6, 10)}
    published = {"cubes4": (0.64, 0.676, 40), "cubes6": (37, 0.6, 222), "cubes7": (395, 0.685, 443)}
    for schema, (count, per_side) in sizes.items():
        load("cubes", schema, n=count, per_side=per_side)
    scan, *unions = race(
        Query("SELECT sum(ST_XMin(box)) FROM cubes", "cubes6", SERIAL),
        *(Query("SELECT (xpred_union_mass(box)).* FROM cubes", schema) for schema in sizes),
        rounds=3,
    )
    timings = dict(zip(sizes, unions, strict=True))
    heading(*COLUMNS)
    within("union of 1M cubes", timings["cubes6"], "a serial scan", scan)
    within("union of 10M cubes", timings["cubes7"], "1M cubes", timings["cubes6"])
    within("union of 1M cubes, 1,000 deep", timings["deep"], "1M cubes", timings["cubes6"])
    heading("cubes", "edge", "s", "volume", "area", "published s", "volume", "area", "1 − (1 − L³)ᴺ")
    for schema, figures in published.items():
        (count, per_side), ours = sizes[schema], timings[schema]
        expected = 1 - (1 - per_side**-3) ** count
        row(f"{count:,}", f"1/{per_side}", ours.seconds, *map(float, ours.answer[:2]), *figures, expected)


def solids() -> None:
    """Results are measured, to compare them with Manifold's, in queries of their own."""
    load_mine()
    load("stopes", "stopes")
    load("stopes", "stopes10", scale=10)
    heading(*COLUMNS)

    def build(solids: str, schema: str) -> Query:
        return Query(f"SELECT count(*) FROM ({solids} OFFSET 0) s(geom) WHERE geom IS NOT NULL", schema)

    def mass(solids: str, schema: str) -> Timing:
        return Query(f"SELECT sum(volume), sum(area) FROM ({solids}) s(geom), xpred_mass(geom)", schema)()

    rest = "SELECT xpred_difference(a.geom, b.geom) FROM orebodies a JOIN orebodies_moved b USING (id)"
    peer, ours = race(manifold("difference", "mine", "orebodies", "orebodies_moved"), build(rest, "mine"), rounds=2)
    agree(mass(rest, "mine"), peer)
    faster("200 differences of ore bodies", ours, "Manifold", peer)

    union_mass = "SELECT (m).volume, (m).area FROM (SELECT xpred_union_mass(geom) m FROM {}) s"
    peer, ours = race(manifold("union", "mine", "orebodies"), Query(union_mass.format("orebodies"), "mine"), rounds=2)
    agree(ours, peer)
    faster("mass of the union of ore bodies", ours, "Manifold", peer)

    union = "SELECT xpred_union(geom) FROM stopes"
    masses = [Query(union_mass.format("stopes"), schema) for schema in ("stopes", "stopes10")]
    peer, built, ours, ten = race(manifold("union", "stopes", "stopes"), build(union, "stopes"), *masses, rounds=2)
    agree(ours, peer)
    agree(mass(union, "stopes"), peer)
    faster("mass of the union of stopes", ours, "Manifold", peer)
    faster("union of stopes", built, "Manifold", peer)
    within("mass of ten times the stopes", ten, "20,000", ours)


def distances() -> None:
    load_mine()
    load("mine", "mine10", scale=10)
    for schema in ("mine", "mine10"):
        extend(schema, "traces")
    heading(*COLUMNS)
    for case, call, mode, tables in (
        ("nearest ore body to each block", "gpu_nearest('blocks', 'orebodies', solids => 'none')", "nearest triangles", "blocks orebodies"),
        ("nearest hole to each block", "gpu_nearest('blocks', 'traces')", "nearest segments", "blocks traces"),
        ("holes within 5 m of one another", "gpu_within('traces', radius => 5)", "{} segments 5", "traces"),
        ("holes within 10 m of ore bodies", "gpu_within('traces', 'orebodies', 10, solids => 'none')", "{} triangles 10", "traces orebodies"),
    ):  # fmt: skip
        modes = {mode.format(method) for method in ("boxes", "tree")}
        sql = f"SELECT count(*), sum(distance) FROM {call}"
        queries = Query(sql, "mine"), Query(sql.replace("count(*)", "count(geom)"), "mine"), Query(sql, "mine10")
        ours, lines, ten, *peers = race(
            *queries, *(cgal_distances(m, "mine", *tables.split()) for m in modes), rounds=2
        )
        for timing in (lines, *peers):
            agree(ours, timing)
        faster(case, ours, "CGAL", best(peers))
        within("the same with their shortest lines", lines, "without", ours)
        within("the same in ten mines", ten, "one mine", ours)

    sample = "SELECT count(*) FROM traces a JOIN traces b ON a.id < b.id AND {}(a.geom, b.geom, 5) WHERE a.id % 100 = 0"
    ours, postgis = race(*(Query(sample.format(f), "mine") for f in ("xpred_dwithin3d", "ST_3DDWithin")), rounds=1)
    agree(ours, postgis)
    faster("a plain join of 1% of the holes within 5 m of all", ours, "PostGIS", postgis)


def geology() -> None:
    load_mine()
    load("surveys", "surveys")
    heading(*COLUMNS)
    benches = "SELECT sum(ST_Area(xpred_section(geom, generate_series))) FROM (SELECT geom, generate_series(-905, -105, 10) FROM orebodies) s"
    peer, ours = race(manifold("slice", "mine", "orebodies"), Query(benches, "mine"), rounds=3)
    agree(ours, peer)
    faster("81 benches through each ore body", ours, "Manifold", peer)

    model = "SELECT count(*), sum(size) FROM gpu_blocks('orebodies', 'POINT Z ({})', '{{15,15,10}}', '{{{}}}')"
    ours, stored, vast = race(
        Query(model.format("500000 7000000 -1000", "100,100,100"), "mine"),
        Query(OVERLAY.format("mine_extras.block_boxes", "orebodies"), "mine"),
        Query(model.format("485000 6985000 -13000", "2000,2000,2500"), "mine"),
        rounds=3,
    )
    agree(ours, stored)
    faster("a model of 1M blocks", ours, "`gpu_overlay`, stored", stored)
    within("a model of 10¹⁰ blocks", vast, "1M", ours)

    sample, file = "surveys WHERE id % 50 = 0", str(OUTPUT / "surveys.json")
    psql("-o", file, "-c", f"SELECT json_build_array(depths, azimuths, dips) FROM {sample}", schema="surveys")
    trace = "xpred_desurvey(collar, depths, azimuths, dips)"
    peer, ours = race(
        program(sys.executable, str(HERE / "desurvey_peer.py"), file),
        Query(f"SELECT count({trace}) FROM surveys", "surveys"),
        rounds=3,
    )
    agree(Query(f"SELECT sum(ST_Z(ST_EndPoint({trace}))) FROM {sample}", "surveys")(), peer)
    peer.seconds *= 50
    faster("desurvey of 100,000 holes", ours, "wellpathpy, scaled from 2%", peer)


def resources() -> None:
    load_mine()
    load("mine", "mine10", scale=10)
    for schema in ("mine", "mine10"):
        extend(schema, "traces", "samples")
    heading(*COLUMNS)
    for case, method, arguments in (
        ("inverse distance", "distance", ""),
        ("ordinary kriging of points", "points", f", variogram => '{VARIOGRAM}'"),
        ("ordinary kriging of blocks, 4 × 4 × 4", "blocks", BLOCK_KRIGING),
    ):
        sql = ESTIMATE.format("targets", SEARCH, arguments)
        peer, ours, ten = race(boitata(method, "mine"), Query(sql, "mine"), Query(sql, "mine10"))
        agree(ours, peer)
        faster(case, ours, "boitata", peer)
        within("the same in ten mines", ten, "one mine", ours)
    [small] = race(Query(sql, "mine10", "xpred.memory_limit=32MB"), rounds=1)
    agree(small, ten)
    within("ten mines in 32 MB", small, "in 1 GB", ten)

    model = "'orebodies', origin => 'POINT Z (500000 7000000 -1000)', size => '{15,15,10}', counts => '{100,100,100}'"
    parts, shares = race(
        Query(f"SELECT count(geom), sum(dx * dy * dz) FROM gpu_subblocks({model}, parts => '{{4,4,4}}')", "mine"),
        Query(f"SELECT count(geom), sum(size) FROM gpu_blocks({model})", "mine"),
    )
    faster("sub-blocks of the ore, 4 × 4 × 4", parts, "`gpu_blocks`", shares)


def surfaces() -> None:
    load("ground", "ground")
    load("ground", "ground10", scale=10)
    extend("ground", "clouds", "benches")
    heading(*COLUMNS)

    tin = "SELECT {}(xpred_tin(geom)) FROM clouds WHERE id = {}"
    name, triangulator = delaunay("ground", "spot_heights")
    peer, ours, tenth = race(triangulator, *(Query(tin.format("ST_MemSize", n), "ground") for n in (10**6, 10**5)))
    agree(Query(tin.format("ST_NumGeometries", 10**6), "ground")(), peer)
    faster("a TIN of 1M points", ours, name, peer)
    within("a TIN of 1M points", ours, "100,000", tenth)

    cut_fill = "SELECT {} FROM topography t, resurvey r, xpred_cut_fill(t.geom, r.geom)"
    volumes = [Query(cut_fill.format("cut, fill"), schema) for schema in ("ground", "ground10")]
    peer, ours, ten = race(manifold("differences", "ground", "under", "under_resurvey"), *volumes, rounds=3)
    beyond = "(xpred_mass(xpred_difference(a.geom, xpred_extrude(ST_ConvexHull(b.geom), -2000, 1000)))).volume"
    sides = ("cut", "under", "resurvey"), ("fill", "under_resurvey", "topography")
    differences = [f"{part} + (SELECT {beyond} FROM {a} a, {b} b)" for part, a, b in sides]
    agree(Query(cut_fill.format(", ".join(differences)), "ground")(), peer)  # which also has what only one covers
    faster("cut and fill, 500,000 × 320,000 triangles", ours, "Manifold's two differences", peer)
    within("the same at ten times the size", ten, "one", ours)

    elevation = "xpred_elevation({}, ST_X(p.geom), ST_Y(p.geom))"
    below = f"SELECT count(*) FROM spot_heights p{{}} WHERE ST_Z(p.geom) <= {elevation}"
    alone = below.format("", "(SELECT geom FROM topography)")
    located, ours, joined, ten = race(
        Query(LOCATE.format("spot_heights", "under"), "ground", is_warm=True),
        Query(alone, "ground", is_warm=True),
        Query(below.format(", topography t", "t.geom"), "ground", is_warm=True),
        Query(alone, "ground10", is_warm=True),
        rounds=3,
    )
    agree(ours, located)
    agree(joined, located)
    faster("the elevation of 1M points, warm", ours, "`gpu_locate` in the extruded solid", located)
    within("the same as a join, which has no parallel plan", joined, "`gpu_locate`", located)
    within("the same at ten times the size", ten, "one", ours)

    for case, solid in (
        ("prisms of 4,000 corners that share a floor", "prism"),
        ("pits of 4,000 points a contour", "pit"),
    ):
        sql = f"SELECT ST_MemSize(xpred_difference(a.{solid}, b.{solid})) FROM benches a JOIN benches b USING (n) WHERE a.phase < b.phase AND n = "
        whole, quarter = race(Query(f"{sql}4000", "ground"), Query(f"{sql}1000", "ground"), rounds=3)
        within(f"the difference of {case}", whole, "1,000", quarter)


def loads() -> None:
    heading(*COLUMNS)
    dxf, ply = (written(1_000_000, suffix) for suffix in ("dxf", "ply"))
    peer, *timings = race(ogr2ogr(dxf), xpred_import(dxf), xpred_import(ply), rounds=2)
    for name, ours in zip(("DXF", "binary PLY"), timings, strict=True):
        agree(ours, peer)
        faster(f"1M faces as {name}", ours, "ogr2ogr, from DXF", peer)
    for suffix in ("dxf", "ply"):
        small, large = race(*(xpred_import(written(faces, suffix)) for faces in (200_000, 2_000_000)), rounds=2)
        less, more = (timing.stats["megabytes"] for timing in (small, large))
        within(f"2M faces as {suffix.upper()}, in {more:.0f} MB", large, f"200,000, in {less:.0f} MB", small)
    suffixes = ("csv", "gpkg", "parquet", "vtu", "omf", "str", "dtm", "dxf", "obj", "ply", "stl", "glb", "html")
    [load] = race(xpred_import(written(2_000_000, "ply")), rounds=2)
    for suffix, timing in zip(suffixes, race(*map(xpred_export, suffixes), rounds=2), strict=True):
        peak, load_peak = (f"{each.stats['megabytes']:.0f} MB" for each in (timing, load))
        within(f"export to .{suffix}, in {peak}", timing, f"import from PLY, in {load_peak}", load)


def floors() -> None:
    """What no number of threads removes: reading the tables, and the backend's own part of a job."""
    load_mine()
    load("maps", "maps")
    heading("job", "s", "read floor, s", "on one thread, s", "serial share")
    for case, call, schema, tables in (
        ("holes × ore bodies", CONTACTS, "mine", ("drillholes", "orebodies")),
        ("mesh × mesh", CONTACTS, "mine", ("orebodies", "orebodies_moved")),
        ("blocks in ore bodies", LOCATE, "mine", ("blocks", "orebodies")),
        ("block volumes in ore bodies", OVERLAY, "mine", ("mine_extras.block_boxes", "orebodies")),
        ("borders × borders", CONTACTS, "maps", ("borders", "borders_turned")),
        ("sites in counties", LOCATE, "maps", ("sites", "counties")),
        ("overlay of counties", OVERLAY, "maps", ("counties", "counties_turned")),
    ):
        scan = "SELECT " + " + ".join(f"(SELECT count(*) FROM {table} WHERE ST_IsEmpty(geom))" for table in tables)
        sql = call.format(*tables)
        ours, floor, one = race(
            Query(sql, schema),
            Query(scan, schema, f"{SERIAL} jit=off"),
            Query(sql, schema, "xpred.threads=1"),
            rounds=3,
        )
        shared = (one.stats["decode_ms"] + one.stats["join_ms"]) / 1000
        row(case, ours.seconds, floor.seconds, one.seconds, f"{1 - shared / one.seconds:.0%}")


def scale() -> None:
    load_mine()
    load("mine", "mine10", scale=10)
    heading(*COLUMNS)
    one, ten, small = race(
        Query(MINE, "mine"), Query(MINE, "mine10"), Query(MINE, "mine10", "xpred.memory_limit=128MB")
    )
    agree(small, ten)
    within("ten mines", ten, "one mine", one)
    within("ten mines in 128 MB", small, "in 1 GB", ten)


def hard() -> None:
    """Each at two sizes, to show how its time grows."""
    sizes = {"whole": 1_000_000, "quarter": 250_000}
    for schema, count in sizes.items():
        load("hard_shapes", schema, n=count)
    heading("shape", "rows", "s", "rows at a quarter of the size", "s")
    for case, call in (
        ("1M points in one cell × 1M", "gpu_pairs('crowd', 'crowd')"),
        ("100,000 long parallel diagonals × 100,000", "gpu_intersect('stripes', 'stripes')"),
        ("10,000 long diagonals that cross × 1M points", "gpu_intersect('diagonals', 'spread')"),
        ("one huge triangle × 1M small ones", "gpu_intersect('huge', 'sheet')"),
        ("a fan of 100,000 triangles × 100,000 holes", "gpu_intersect('fan', 'holes')"),
        ("a face of 100,000 vertices × 100,000 holes", "gpu_intersect('face', 'holes')"),
        ("1M equal points × 1M others", "gpu_intersect('equal', 'spread')"),
        ("`xpred_check` of one mesh of 1M triangles", "sheet, xpred_check(geom)"),
        ("`xpred_check` of the fan", "fan, xpred_check(geom)"),
    ):
        whole, quarter = race(*(Query(f"SELECT count(*) FROM {call}", schema) for schema in sizes), rounds=3)
        row(case, whole.answer[0], whole.seconds, quarter.answer[0], quarter.seconds)


def cliffs() -> None:
    """Ordinary SQL that is easy to make quadratic, each beside what it should cost about as much as."""
    load_mine()
    load("cliffs", "cliffs")
    heading(*COLUMNS)

    def pair(case: str, ours: str, baseline: str, theirs: str, settings: str = "") -> list[Timing]:
        timings = race(
            Query(f"SELECT {ours}", "cliffs", settings), Query(f"SELECT {theirs}", "cliffs", settings), rounds=3
        )
        within(case, timings[0], baseline, timings[1])
        return timings

    for case, sql in (
        ("`EXISTS` with 5,000 matches a row", "sites s WHERE EXISTS (SELECT FROM zones z WHERE xpred_intersects(s.geom, z.geom))"),
        ("a join on unique keys and overlap", "zones a JOIN zones b ON a.id = b.id AND xpred_intersects(a.geom, b.geom)"),
    ):  # fmt: skip
        on, off = race(
            *(Query(f"SELECT count(*) FROM {sql}", "cliffs", f"xpred.enable_join={s}") for s in ("on", "off"))
        )
        agree(on, off)
        within(case, on, "`xpred.enable_join = off`", off)

    overlay = "count(*), sum(size) FROM gpu_overlay('{}', '{}')"
    agree(*pair("a polygon of 40,000 rings", overlay.format("cells", "archipelago"), "a ring in each row", overlay.format("cells", "isles")))  # fmt: skip
    pair("16,000 nested bands", overlay.format("bands", "moved_bands"), "4,000", overlay.format("few_bands", "few_moved_bands"))  # fmt: skip
    face = "xpred_intersects3d('POINT Z (.1 .1 0)', geom) FROM faces WHERE side = {}"
    pair("a face of 48,400 holes", face.format(220), "12,100", face.format(110))
    mesh = "count(*) FROM holes h, tori t, xpred_intervals(h.geom, t.geom) WHERE t.turns = {}"
    pair("calls on 160,000 triangles in 128 MB", mesh.format(640), "125,000", mesh.format(500), "xpred.memory_limit=128MB")  # fmt: skip
    pairs = "count(*) FROM gpu_pairs('{}')"
    pair("a self-join of 10M points", pairs.format("crowd"), "1M", pairs.format("million"))
    bodies = "count(*), sum(size) FROM gpu_overlay('mine.orebodies', 'mine.orebodies_moved', dims => {})"
    pair("ore bodies overlaid in plan", bodies.format(2), "in space", bodies.format(3))


def host() -> None:
    if not SIM.exists():
        print("\nThe host's share is skipped: there is no nvcc, so there are no kernels to run.")
        return
    load_mine()
    extend("mine", "traces", "samples")
    heading("case", "CPU engine, s", "host under CUDA, s", "share", "MB sent")
    cases = {
        "holes × ore bodies": (MINE, 5),
        "pairs of meshes": ("SELECT count(*) FROM gpu_pairs('orebodies', 'orebodies_moved')", 2),
        "blocks in ore bodies": (LOCATE.format("blocks", "orebodies"), 5),
        "nearest ore body to each block": ("SELECT count(*), sum(distance) FROM gpu_nearest('blocks', 'orebodies')", 2),
        "nearest ore body to each hole": ("SELECT count(*), sum(distance) FROM gpu_nearest('traces', 'orebodies')", 2),
        "block kriging": (ESTIMATE.format("targets", SEARCH, BLOCK_KRIGING), 3),
    }
    with stand_in() as counts:
        for case, (sql, rounds) in cases.items():
            cpu, cuda = compare(sql, "mine", counts, rounds)
            agree(cuda.timing, cpu.timing)
            row(
                case,
                cpu.timing.seconds,
                cuda.timing.seconds,
                f"{cuda.timing.seconds / cpu.timing.seconds:.2f}",
                cuda.bytes_sent / 1e6,
            )


GROUPS: dict[str, Callable[[], None]] = {
    group.__name__: group
    for group in (
        holes,
        meshes,
        blocks,
        dashboards,
        repeats,
        maps,
        values,
        cubes,
        solids,
        distances,
        geology,
        resources,
        surfaces,
        loads,
        floors,
        scale,
        hard,
        cliffs,
        host,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"There is no group {', '.join(unknown)}. There are: {', '.join(GROUPS)}.")
    psql("-c", "SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS xpred CASCADE")
    for name in sys.argv[1:] or GROUPS:
        GROUPS[name]()
    report_changes()
