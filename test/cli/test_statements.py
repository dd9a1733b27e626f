"""What a file states of itself, and each flag, is honoured or refused by name."""

import io
import math
from zipfile import ZipFile

import openpyxl
import pytest
from samples import dxf, loose_faces, obj, put
from test_tables import ASSAYS, COLLARS, HOLES, SURVEYS, tables

END = "SELECT ST_X(p), ST_Y(p), ST_Z(p), ST_M(p) FROM t, ST_EndPoint(geom) p"
ONE = "hole,x,y,z,depth\nA,1000,2000,500,100\n"
INTERVAL = "hole,from,to\nA,0,10\n"


@pytest.mark.parametrize(
    ("collar", "survey"),
    [
        ("hole,x,y,z,Depth (ft)\nA,1000,2000,500,100\n", "hole,at,az,dip\nA,0,0,-90\n"),
        ("hole,x,y,z,MaxDepthFt\nA,1000,2000,500,100\n", "hole,at,az,dip\nA,0,0,-90\n"),
        ("hole,x,y,z,depth\n,m,m,m,feet\nA,1000,2000,500,100\n", "hole,at,az,dip\nA,0,0,-90\n"),
        ("Coordinates in metres, depths in feet\n" + ONE, "hole,at,az,dip\nA,0,0,-90\n"),
        ("Depths in feet\n" + ONE, "hole,at,az,dip\nA,0,0,-90\n"),
        (ONE, "All depths in feet\nhole,at,az,dip\nA,0,0,-90\n"),
    ],
)
def test_feet_among_metres(db, xpred, collar, survey):
    tables(collar, survey, INTERVAL)
    assert "--units" in xpred.refuses(*HOLES)
    xpred(*HOLES, "--units", "m")
    assert db(END) == [pytest.approx((1000, 2000, 469.52, 30.48))] and db.one("SELECT to_measure FROM a") == 3.048


def test_feet_throughout_load_as_they_are_unless_the_srid_differs(db, xpred):
    tables("hole,East (ft),North (ft),RL (ft),depth\nA,1000,2000,500,100\n", "hole,at,az,dip\nA,0,0,-90\n", INTERVAL)
    assert "lengths are in ft" in xpred(*HOLES, "--srid", 2227)
    assert db(END) == [(1000, 2000, 400, 100)]
    assert "SRID 26910 is in metre" in xpred.refuses(*HOLES, "--replace", "--srid", 26910)
    xpred(*HOLES, "--replace", "--srid", 26910, "--units", "ft")
    assert db(END) == [pytest.approx((304.8, 609.6, 121.92, 30.48))]


def test_projecting_from_feet_converts_heights_and_depths(db, xpred):
    tables("hole,x,y,z,depth\nA,6000000,2100000,1000,300\n", "hole,at,az,dip\nA,0,0,-90\n", INTERVAL)
    flags = ("--from-srid", 2227, "--srid", 26910)
    assert "US survey foot" in xpred.refuses(*HOLES, *flags)
    xpred(*HOLES, *flags, "--units", "ft")
    [place] = db("SELECT ST_X(p), ST_Y(p) FROM ST_Transform(ST_Point(6000000, 2100000, 2227), 26910) p")
    assert db(END) == [pytest.approx((*place, 700 * 1200 / 3937, 300 * 1200 / 3937), abs=1e-6)]


def test_wireframes_in_feet(db, xpred):
    def draw(space):
        space.doc.header["$INSUNITS"] = 2
        loose_faces(space)

    assert "a.dxf is in ft, and SRID 28350 is in metre" in xpred.refuses(
        "import", dxf(draw), "--table", "t", "--srid", 28350
    )
    xpred("import", "a.dxf", "--table", "t", "--srid", 28350, "--units", "ft")
    assert db.one("SELECT (xpred_mass(geom)).volume FROM t") == pytest.approx(3 * 0.3048**3)
    file = put(
        "a.ts", 'GOCAD TSurf 1\nAXIS_UNIT "m" "m" "ft"\nVRTX 1 0 0 0\nVRTX 2 9 0 0\nVRTX 3 0 9 100\nTRGL 1 2 3\nEND\n'
    )
    assert "--units" in xpred.refuses("import", file, "--table", "u")
    xpred("import", file, "--table", "u", "--units", "m")
    assert db("SELECT ST_XMax(geom), ST_ZMax(geom) FROM u") == [(9, 30.48)]


@pytest.mark.parametrize(
    ("headings", "cells", "flags"),
    [
        ("Azimuth (Mag),Azimuth (Grid),Dip", "78,90,0", ()),
        ("MagAzi,Azimuth,Dip", "78,90,0", ()),
        ("Azimuth,Azi_UTM,Dip", "78,90,0", ()),
        ("Azimuth (Mag),Dip", "78,0", ("--azimuth-offset", 12)),
        ("Azimuth (gon),Dip", "100,0", ()),
        ("Azimuth,Other,Dip", "78,90,0", ("--column", "azimuth=other")),
    ],
)
def test_the_azimuth_is_from_grid_north(db, xpred, headings, cells, flags):
    tables(ONE, f"hole,at,{headings}\nA,0,{cells}\n", INTERVAL)
    xpred(*HOLES, *flags, "--down", "negative")
    assert db(END) == [pytest.approx((1100, 2000, 500, 100))]


def test_true_north_is_turned_to_the_grid(db, xpred):
    tables("hole,x,y,z,depth\nA,780000,6400000,500,1000\n", "hole,at,Azimuth (True),dip\nA,0,0,-10\n", INTERVAL)
    xpred(*HOLES, "--srid", 28350)
    ends = db("SELECT ST_X(ST_StartPoint(g)), ST_X(ST_EndPoint(g)) FROM t, ST_Transform(geom, 4283) g")
    assert ends[0][0] == pytest.approx(ends[0][1], abs=1e-6)


def test_a_hole_keeps_its_way_on_another_grid(db, xpred):
    tables("hole,x,y,z,depth\nA,780000,6400000,500,1000\n", "hole,at,az,dip\nA,0,0,0\n", INTERVAL)
    xpred(*HOLES, "--from-srid", 28350, "--srid", 28351)
    assert db.one("SELECT ST_X(ST_EndPoint(ST_Transform(geom, 28350))) FROM t") == pytest.approx(780000, abs=0.1)


def test_collars_alone_give_directions(db, xpred):
    put("c.csv", "hole,x,y,z,depth,azimuth,dip\nA,1000,2000,500,100,90,-30\n")
    xpred("import-holes", "--collar", "c.csv", "--table", "t")
    assert db(END) == [pytest.approx((1000 + 50 * math.sqrt(3), 2000, 450, 100))]


def test_odd_surveys_are_reported(db, xpred):
    stations = "hole,at,az,dip\nA,0,0,-60\nA,30,0,-50\nA,60,0,-39\nA,70,,\nB,0,0,-3\nB,60,0,2\n"
    tables(ONE + "B,1000,2000,500,80\n", stations, INTERVAL)
    said = xpred(*HOLES)
    for fact in (
        "1 dogleg of over 10° in 30 m: A (line 4)",
        "1 station where the dip changes sign: B (line 7)",
        "2 collars at the same place as another: A (line 2), B (line 3)",
        "1 station with no azimuth and no dip, skipped: A (line 5)",
    ):
        assert fact in said


@pytest.mark.parametrize(
    ("cells", "flags", "grades"),
    [
        ("1 -99 -999.25 -1e30", (), [1, None, None, None]),
        ("1 -99 -0.01 3", ("--negative", "detection"), [1, None, 0.005, 3]),
        ("1 -99 -0.01 3", ("--negative", "null"), [1, None, None, 3]),
        ("1 -99 -0.01 3", ("--negative", "keep"), [1, -99, -0.01, 3]),
        ("1 0 -1 3%", ("--null", "-1", "--null", "0"), [1, None, None, 3]),
        ('950 "1,250" 3 4', (), [950, 1250, 3, 4]),
    ],
)
def test_codes(db, xpred, cells, flags, grades):
    tables(assays="hole,from,to,au_id\n" + "".join(f"007,{n},{n}.5,{cell}\n" for n, cell in enumerate(cells.split())))
    xpred(*HOLES, *flags)
    assert db.one("SELECT array_agg(au_id ORDER BY id) FROM a") == grades


def test_a_code_is_an_elevation_only_among_its_like(db, xpred):
    xpred("import", put("p.csv", "x,y,z,au\n500,500,-97,-99\n500,500,-99,1\n"), "--table", "t", "--null=-99")
    assert db("SELECT ST_Z(geom), au FROM t") == [(-97, None), (-99, 1)]
    assert "1 row with a code for z" in xpred(
        "import", put("p.csv", "x,y,z\n500,500,412\n500,510,-9999\n"), "--table", "u"
    )
    assert db("SELECT ST_Z(geom) FROM u") == [(412,), (None,)]


@pytest.mark.parametrize(
    ("rows", "notes"),
    [
        ('a,b\n{},",b\n{},",c\n{},d,e', ["a", '"', '"', "d"]),
        ('a,b\n{},",b\n{},c,c\n{},d,e', ["a", '"', "c", "d"]),
        ('a,b\n{},","\n{},c,c\n{},d,e', ["a", '"', "c", "d"]),
        ('a,b\n{},"two\nlines",b\n{},"1,2",c\n{},2" vein,e', ["a", "two\nlines", "1,2", '2" vein']),
    ],
)
def test_a_stray_quote_takes_in_no_rows(db, xpred, rows, notes):
    tables(
        assays="hole,from,to,sg,rock,other\n"
        + ("{}," + rows + "\n").format(*(f"007,{n},{n + 1},2.804" for n in range(4)))
    )
    xpred(*HOLES)
    assert db("SELECT rock, sg FROM a ORDER BY id") == [(note, 2.804) for note in notes]


@pytest.mark.parametrize(
    "header", ["# x y z au", "// Columns: x y z au", "Easting (m) Northing (m) RL (m) au", "#x\ty  z au"]
)
def test_a_header_of_words_shifts_no_columns(db, xpred, header):
    xpred("import", put("p.xyz", f"{header}\n500.5 7600.5 412.5 1.25\n# a remark of five words\n"), "--table", "t")
    assert db("SELECT ST_AsText(geom), au FROM t") == [("POINT Z (500.5 7600.5 412.5)", 1.25)]


def test_thousands_are_plain_beside_millions(db, xpred):
    xpred("import", put("p.csv", 'x,y,z\n"500,005","7,600,005",3\n'), "--table", "t")
    assert db.one("SELECT ST_AsText(geom) FROM t") == "POINT Z (500005 7600005 3)"


def test_samples_are_not_put_at_their_collars(db, xpred):
    xpred("import", put("p.csv", "XCOLLAR,YCOLLAR,ZCOLLAR,X,Y,Z\n1000,2000,500,1025,2000,455\n"), "--table", "t")
    assert db.one("SELECT ST_AsText(geom) FROM t") == "POINT Z (1025 2000 455)"


def model(azimuth, title="", size=(10, 5)):
    sine, cosine = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    local = [(size[0] * i, size[1] * j) for i in range(3) for j in range(4)]
    rows = (
        f"{5e5 + x * cosine + y * sine:.3f},{7e6 - x * sine + y * cosine:.3f},5,{size[0]},{size[1]},2\n"
        for x, y in local
    )
    return put("b.csv", f"{title}X,Y,Z,dX,dY,dZ\n" + "".join(rows))


@pytest.mark.parametrize(
    ("azimuth", "title"),
    [
        (30, "#   azimuth: 30 degrees (clockwise)\n#   dip: 0 degrees\n"),
        (-30, "Rotation = 30\n"),
        (25, "bearing,115\n"),
        (0, "bearing: 90\n"),
    ],
)
def test_blocks_are_turned_as_the_title_says(db, xpred, azimuth, title):
    xpred("import", model(azimuth, title), "--table", "t")
    assert db.one("SELECT (xpred_union_mass(geom)).volume FROM t") == pytest.approx(12 * 100, rel=1e-3)


@pytest.mark.parametrize(
    ("azimuth", "title", "cause"),
    [
        (30, "", "it states no rotation, and the centres lie in rows at 30°"),
        (90, "", "rows at"),
        (0, "azimuth: 30\n", "an azimuth of 30"),
        (30, "azimuth: 30\ndip: 10\n", "a dip of 10"),
    ],
)
def test_a_turn_in_doubt_is_refused(db, xpred, azimuth, title, cause):
    assert cause in xpred.refuses("import", model(azimuth, title), "--table", "t")
    if "dip" not in title:
        xpred("import", "b.csv", "--table", "t", "--azimuth", azimuth)


@pytest.mark.parametrize(
    ("angles", "centre"),
    [("90,0,0,3,0,0", (500020, 7599995, 301)), ("90,90,0,3,1,3", (500001, 7599995, 280))],
)
def test_a_datamine_model_is_placed_by_its_columns(db, xpred, angles, centre):
    """Y points east, and then down."""
    header = "XC,YC,ZC,XINC,YINC,ZINC,X0,Y0,Z0,ANGLE1,ANGLE2,ANGLE3,ROTAXIS1,ROTAXIS2,ROTAXIS3\n"
    xpred("import", put("b.csv", f"{header}5,20,1,10,40,2,500000,7600000,300,{angles}\n"), "--table", "t")
    [box] = db("SELECT ST_XMin(geom), ST_YMax(geom), ST_ZMin(geom), ST_XMax(geom), ST_YMin(geom), ST_ZMax(geom) FROM t")
    assert [(a + b) / 2 for a, b in zip(box[:3], box[3:], strict=True)] == pytest.approx(centre, abs=1e-6)
    assert box[:2] == pytest.approx((500000, 7600000), abs=1e-6) and db.one(
        "SELECT (xpred_mass(geom)).volume FROM t"
    ) == pytest.approx(800)


def test_micromines_sizes(db, xpred):
    xpred("import", put("b.csv", "EAST,NORTH,RL,_EAST,_NORTH,_RL\n105,210,302.5,10,20,5\n"), "--table", "t")
    assert db.one("SELECT Box3D(geom)::text FROM t") == "BOX3D(100 200 300,110 220 305)"


def book(change=lambda sheet: None):
    workbook = openpyxl.Workbook()
    texts = {"Collars": COLLARS, "Survey": SURVEYS, "Lithology": "BHID,FROM,TO,Rock\n007,0,9,BAS\n", "DH Assay": ASSAYS}
    for title, text in texts.items():
        sheet = workbook.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    change(sheet)
    workbook.save("db.xlsx")
    return "import-holes", "--collar", "db.xlsx", "--survey", "db.xlsx", "--table", "t", "--intervals"


def test_each_table_takes_the_sheet_of_its_name(db, xpred):
    assert "2 sheets not loaded: Sheet, Lithology" in xpred(*book(), "assays=db.xlsx")
    assert "choose with --sheet logs=NAME" in xpred.refuses(*book(), "logs=db.xlsx", "--replace")
    xpred(*book(), "logs=db.xlsx", "--replace", "--sheet", "logs=lithology")
    assert (db.one("SELECT count(au) FROM assays"), db.one("SELECT rock FROM logs")) == (2, "BAS")


def test_cells_are_as_a_spreadsheet_shows_them(db, xpred):
    def change(sheet):
        sheet.merge_cells("A2:A3")
        sheet["D2"], sheet["D2"].number_format = 0.0125, "0.00%"
        sheet["D3"], sheet["D3"].number_format = 0.5, '0.0"%"'

    xpred(*book(change), "assays=db.xlsx")
    assert db("SELECT hole, au FROM assays ORDER BY id")[:2] == [("007", 1.25), ("007", 0.5)]


def test_a_formula_needs_its_result(db, xpred):
    call = (*book(lambda sheet: sheet.__setitem__("D3", "=D2*2")), "assays=db.xlsx")
    assert "line 3: Au is a formula with no stored result" in xpred.refuses(*call)
    with ZipFile("db.xlsx") as old, ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</f><v></v>", b"</f><v>4.5</v>").replace(b"</f><v />", b"</f><v>4.5</v>")
            )
    put("db.xlsx", data.getvalue())
    xpred(*call)
    assert db.one("SELECT max(au) FROM assays") == 4.5


@pytest.mark.parametrize(
    "flags", ["--column azimuth=Azim_Grid", "--column dx=Au", "--text Rokc", "--sheet Assays", "--decimal comma"]
)
def test_a_flag_with_no_use_for_holes(db, xpred, flags):
    tables(surveys=SURVEYS.replace("60", "60.5"))
    assert flags.removesuffix(" comma") + " has no use" in xpred.refuses(*HOLES, *flags.split())


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("a.obj", "--azimuth 30"),
        ("a.obj", "--null=-99"),
        ("a.obj", "--separator tab"),
        ("p.csv", "--repair"),
        ("p.csv", "--azimuth 30"),
    ],
)
def test_a_flag_with_no_use(db, xpred, file, flags):
    obj(), put("p.csv", "x,y,z\n1000,2000,3\n")
    assert flags.replace("=", " ").split()[0] + " has no use" in xpred.refuses(
        "import", file, "--table", "t", *flags.split()
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_short_texts_keep_their_letters(db, xpred, rng, encoding):
    for _ in range(10):
        name = " ".join(rng.sample(["µ", "°", "±", "ô", "Ñ", "–", "³", "£", "½", "ß", "Ore"], 2)).strip()
        xpred("import", put("p.csv", f"x,y,z,rock\n1000,2000,3,{name}\n".encode(encoding)), "--table", "t", "--replace")
        assert db.one("SELECT rock FROM t") == name
