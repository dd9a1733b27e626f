"""The benchmark. Usage: main.py [GROUP...], for the functions named in GROUPS; all of them without a name."""

import sys
from collections.abc import Callable
from functools import cache

from measure import Timing, agree, cgal, faster, heading, load, psql, query, row, within

CONTACTS = "SELECT count(geom), sum(measure) FROM gpu_intersect({})"
MINE = CONTACTS.format("'drillholes', 'orebodies'")
MESHES = CONTACTS.format("'orebodies', 'orebodies_moved'")
INTERVALS = "SELECT count(geom), sum(length) FROM gpu_intervals('drillholes', 'orebodies')"
JOIN = "FROM drillholes h JOIN orebodies o ON xpred_intersects3d(h.geom, o.geom)"
UNION = "SELECT (xpred_union_mass(box)).* FROM cubes"
SERIAL = "max_parallel_workers_per_gather=0"
COLUMNS = ("case", "xpred, s", "against", "s", "ratio", "target")


@cache
def pierce() -> Timing:
    return cgal("pierce", "mine", "drillholes", "orebodies")


def mine() -> None:
    load("mine", "mine")
    load("mine_extras", "mine_extras")
    heading(*COLUMNS)
    ours, meshes = query(MINE, "mine"), query(MESHES, "mine")
    faster("holes × ore bodies", ours, "CGAL", pierce(), 8)
    faster(
        "holes × a triangle per row",
        query(CONTACTS.format("'drillholes', 'ore_triangles'"), "mine"),
        "CGAL",
        pierce(),
        7,
    )
    faster("holes × ore bodies, with strays", query(MINE, "mine_extras"), "CGAL", pierce(), 5)
    faster("mesh × mesh", meshes, "CGAL", cgal("triangles", "mine", "orebodies", "orebodies_moved"), 8)
    intervals = query(INTERVALS, "mine")
    faster("down-hole intervals", intervals, "CGAL, pierces only", pierce(), 4, same=False)
    locate = cgal("locate", "mine", "blocks", "orebodies")
    faster(
        "blocks in ore bodies",
        query("SELECT count(*) FROM gpu_locate('blocks', 'orebodies')", "mine"),
        "CGAL",
        locate,
        6,
    )
    boxes = query("SELECT count(*), sum(size) FROM gpu_overlay('mine_extras.block_boxes', 'orebodies')", "mine", runs=2)
    within("block volumes in ore bodies", boxes, "CGAL, centres only", locate, 2)

    sample = "FROM drillholes h JOIN orebodies o ON {}(h.geom, o.geom) WHERE h.id % 200 = 0"
    postgis = query("SELECT count(*) " + sample.format("ST_3DIntersects"), "mine", runs=1)
    agree(
        "the sample",
        query("SELECT count(*) " + sample.format("xpred_intersects3d"), "mine", runs=1).answer[0],
        postgis.answer[0],
    )
    postgis.seconds *= 7846 / 39
    faster("holes × ore bodies", ours, "PostGIS, scaled from 39 holes", postgis, None, same=False)
    faster("holes × ore bodies", ours, "`xpred.filter = off`", query(MINE, "mine", "xpred.filter=off", 1), None)
    faster(
        "holes × ore bodies",
        ours,
        "one thread, portable",
        query(MINE, "mine", "xpred.threads=1 xpred.simd=portable"),
        None,
    )

    pairs, join = (
        query("SELECT count(*) FROM gpu_pairs('drillholes', 'orebodies')", "mine"),
        query(f"SELECT count(*) {JOIN}", "mine"),
    )
    lateral = query(f"SELECT count(i.geom), sum(i.length) {JOIN}, xpred_intervals(h.geom, o.geom) i", "mine")
    small = query(MESHES, "mine", "xpred.memory_limit=32MB", 2)
    for case, got, baseline, want, target in (
        ("plain join", join, "`gpu_pairs`", pairs, 1.5),
        ("plain join with `xpred_intervals`", lateral, "`gpu_intervals`", intervals, 4),
        (f"mesh × mesh in 32 MB, {small.stats['passes']} passes", small, "in 1 GB", meshes, None),
    ):
        agree(case, got.answer[0], want.answer[0])
        within(case, got, baseline, want, target)


def maps() -> None:
    load("maps", "maps")
    heading(*COLUMNS)
    borders = query(CONTACTS.format("'borders', 'borders_turned'"), "maps")
    faster("borders × borders", borders, "CGAL", cgal("segments", "maps", "borders", "borders_turned"), 10)
    join = "FROM {} a JOIN {} b ON ST_Intersects(a.geom, b.geom)"
    turned = join.format("counties", "counties_turned")
    cases = [
        ("pairs of counties", "count(*) FROM gpu_pairs('counties', 'counties_turned')", f"count(*) {turned}", 5),
        ("neighbouring counties", "count(*) FROM gpu_pairs('counties')", f"count(*) {join.format('counties', 'counties')} AND a.id < b.id", 3),
        ("sites in counties", "count(*) FROM gpu_locate('sites', 'counties')", f"count(*) {join.format('sites', 'counties')}", 5),
        ("overlay of counties", "sum(size) FROM gpu_overlay('counties', 'counties_turned')", f"sum(ST_Area(ST_Intersection(a.geom, b.geom))) {turned}", 10),
    ]  # fmt: skip
    for table in ("counties", "counties_turned", "sites"):
        psql("-c", f"CREATE INDEX ON {table} USING gist (geom)", schema="maps")
    eager = "parallel_setup_cost=0 parallel_tuple_cost=0 min_parallel_table_scan_size=0"
    for case, our_sql, their_sql, target in cases:
        ours = query(f"SELECT {our_sql}", "maps")
        theirs = min(
            (query(f"SELECT {their_sql}", "maps", s, 1) for s in ("", eager)), key=lambda timing: timing.seconds
        )
        agree(case, ours.answer[0], theirs.answer[0], 1e-9 if "sum" in our_sql else 0)
        faster(case, ours, "PostGIS", theirs, target, same=False)


def values() -> None:
    load("small_values", "small_values")
    heading(*COLUMNS)
    for case, ours, theirs, a, b in (
        ("point and square", "xpred_intersects", "ST_Intersects", "point", "square"),
        ("line and square", "xpred_intersects", "ST_Intersects", "line", "square"),
        ("line and triangle in 3D", "xpred_intersects3d", "ST_3DIntersects", "line", "triangle"),
    ):
        ours_timing, theirs_timing = (
            query(f"SELECT count(*) FROM pairs WHERE {f}({a}, {b})", "small_values", f"{SERIAL} jit=off", 3)
            for f in (ours, theirs)
        )
        faster(f"500,000 calls: {case}", ours_timing, "PostGIS", theirs_timing, 1)


def cubes() -> None:
    sizes = {"cubes4": (10**4, 20), "cubes6": (10**6, 100), "cubes7": (10**7, 200), "deep": (10**6, 10)}
    published = {"cubes4": (0.64, 0.676, 40), "cubes6": (37, 0.6, 222), "cubes7": (395, 0.685, 443)}
    timings = {}
    for schema, (count, per_side) in sizes.items():
        load("cubes", schema, n=count, per_side=per_side)
        timings[schema] = query(UNION, schema, runs=3)
    heading(*COLUMNS)
    within(
        "union of 1M cubes",
        timings["cubes6"],
        "a serial scan",
        query("SELECT sum(ST_XMin(box)) FROM cubes", "cubes6", SERIAL),
        30,
    )
    within("union of 10M cubes", timings["cubes7"], "1M cubes", timings["cubes6"], 12)
    within("union of 1M cubes, 1,000 deep", timings["deep"], "1M cubes", timings["cubes6"], 1)
    heading("cubes", "edge", "s", "volume", "area", "published s", "volume", "area", "1 − (1 − L³)ᴺ")
    for schema, figures in published.items():
        (count, per_side), ours = sizes[schema], timings[schema]
        row(
            f"{count:,}",
            f"1/{per_side}",
            ours.seconds,
            *map(float, ours.answer[:2]),
            *figures,
            1 - (1 - per_side**-3) ** count,
        )


def scale() -> None:
    load("mine", "mine")
    load("mine", "mine10", scale=10)
    heading(*COLUMNS)
    one, ten, small = (
        query(MINE, "mine"),
        query(MINE, "mine10", runs=3),
        query(MINE, "mine10", "xpred.memory_limit=128MB", 1),
    )
    agree("ten mines in 128 MB", small.answer[0], ten.answer[0])
    within("ten mines", ten, "one mine", one, 12)
    within("ten mines in 128 MB", small, "in 1 GB", ten, None)


def hard() -> None:
    """Each at two sizes, to show how its time grows."""
    sizes = {"quarter": 250_000, "whole": 1_000_000}
    for schema, count in sizes.items():
        load("hard_shapes", schema, n=count)
    heading("shape", "rows", "s", "rows at a quarter of the size", "s")
    for case, call in (
        ("1M points in one cell × 1M", "gpu_pairs('crowd', 'crowd')"),
        ("10,000 long diagonals × 1M points", "gpu_intersect('diagonals', 'spread')"),
        ("one huge triangle × 1M small ones", "gpu_intersect('huge', 'sheet')"),
        ("a fan of 100,000 triangles × 100,000 holes", "gpu_intersect('fan', 'holes')"),
        ("a face of 100,000 vertices × 100,000 holes", "gpu_intersect('face', 'holes')"),
        ("1M equal points × 1M others", "gpu_intersect('equal', 'spread')"),
        ("`xpred_check` of 1M triangles", "sheet, xpred_check(geom)"),
        ("`xpred_check` of the fan", "fan, xpred_check(geom)"),
    ):
        whole, quarter = (query(f"SELECT count(*) FROM {call}", schema, runs=2) for schema in ("whole", "quarter"))
        row(case, whole.answer[0], whole.seconds, quarter.answer[0], quarter.seconds)


def gpu() -> None:
    """Table 3 of the 3D paper. The stand-in driver's times mean nothing, so it is refused."""
    name = psql("-c", "SELECT name FROM xpred_devices() WHERE usable AND name NOT LIKE '%simulator%' LIMIT 1").strip()
    if not name:
        print("\nThere is no GPU, so its table is left out.")
        return
    load("mine", "mine")
    phases = ["prepare", "copy_in", "kernel", "copy_out", "unique", "exact"]
    cpu = query(MINE, "mine", "xpred.engine=cpu xpred.threads=1 xpred.simd=portable")
    heading(name, *(f"{phase}, ms" for phase in phases), "whole query, s", "speed-up")
    row("CPU, one thread, portable", cpu.stats["index_ms"], "", cpu.stats["join_ms"], "", "", "", cpu.seconds, 1.0)
    for schedule in ("cell_blocks", "pair_list", "thread_per_a", "thread_per_b"):
        timing = query(MINE, "mine", f"xpred.engine=cuda xpred.cuda_schedule={schedule}")
        agree(schedule, timing.answer[0], cpu.answer[0])
        row(
            schedule,
            *(timing.stats[f"gpu_{phase}_ms"] for phase in phases),
            timing.seconds,
            cpu.seconds / timing.seconds,
        )


GROUPS: dict[str, Callable[[], None]] = {f.__name__: f for f in (mine, maps, values, cubes, scale, hard, gpu)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"There is no group {', '.join(unknown)}. There are: {', '.join(GROUPS)}.")
    psql("-c", "SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS xpred CASCADE")
    for group in sys.argv[1:] or GROUPS:
        GROUPS[group]()
