"""Holes, points and blocks, as people save them."""

import io

import openpyxl
import pytest
from samples import put

COLLARS = "BHID,X,Y,Z,Depth\n007,1000.5,2000,300,100\nSüd-2,1100,2000.25,300,50\n"
SURVEYS = "BHID,AT,AZ,DIP\n007,60,90,-90\n007,0,0,-90\nSüd-2,0,90,-30\n"
ASSAYS = "BHID,FROM,TO,Au,Rock\n007,0,1.5,2.25,ore\n007,1.5,3,<0.01,\nSüd-2,10,20,NS,waste\n"
HOLES = ("import-holes", "--collar", "c.csv", "--survey", "s.csv", "--intervals", "a=a.csv", "--table", "t")


def tables(collars=COLLARS, surveys=SURVEYS, assays=ASSAYS):
    for name, content in zip(("c.csv", "s.csv", "a.csv"), (collars, surveys, assays), strict=True):
        put(name, content)


def workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Notes, which are not the table"])
    sheet = book.create_sheet("data")
    for line in text.splitlines():
        sheet.append([float(cell) if cell.lstrip("-").replace(".", "").isdigit() else cell for cell in line.split(",")])
        sheet.cell(sheet.max_row, 1).number_format = "000"
    book.save(data := io.BytesIO())
    return data.getvalue()


SAVED = {
    "clean": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "title": lambda text: "Drilling, 2026\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "totals": lambda text: text + "Total,1,2,3\n",
    "letter case": lambda text: text.partition("\n")[0].swapcase() + text[text.index("\n") :],
    "padded": lambda text: text.replace(",", "  , "),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "commas at the ends": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "commented header": lambda text: "# " + text,
    "mark before the header": lambda text: ("#," + text).replace(",", "\t"),
    "xlsx": workbook,
}


@pytest.mark.parametrize("form", SAVED)
def test_holes_are_the_same_however_they_were_saved(db, xpred, form):
    tables(*map(SAVED[form], (COLLARS, SURVEYS, ASSAYS)))
    said = xpred(*HOLES)
    assert db("SELECT hole, x, depth, ST_AsText(ST_EndPoint(geom), 3) FROM t") == [
        ("007", 1000.5, 100, "POINT ZM (1000.5 2000 200 100)"),
        ("Süd-2", 1100, 50, "POINT ZM (1143.301 2000.25 275 50)"),
    ]
    assert db("SELECT hole, from_measure, to_measure, au, rock, ST_AsText(geom, 2) FROM a") == [
        ("007", 0, 1.5, 2.25, "ore", "LINESTRING ZM (1000.5 2000 300 0,1000.5 2000 298.5 1.5)"),
        ("007", 1.5, 3, 0.005, None, "LINESTRING ZM (1000.5 2000 298.5 1.5,1000.5 2000 297 3)"),
        ("Süd-2", 10, 20, None, "waste", "LINESTRING ZM (1108.66 2000.25 295 10,1117.32 2000.25 290 20)"),
    ]
    assert "NULL for 1 NS" in said and "half the limit for 1" in said and "dips are negative downward" in said


def test_the_sign_of_dips(db, xpred):
    tables(surveys=SURVEYS.replace(",-", ","))
    assert "positive downward" in xpred(*HOLES)
    assert db("SELECT round(ST_Z(ST_EndPoint(geom))) FROM t") == [(200,), (275,)]
    tables(surveys=SURVEYS.replace("-30", "30"))
    assert "--down" in xpred.refuses(*HOLES, "--replace")
    xpred(*HOLES, "--replace", "--down", "negative")
    assert db("SELECT round(ST_Z(ST_EndPoint(geom))) FROM t") == [(200,), (325,)]


def test_a_length_is_the_collars_or_the_intervals_or_the_surveys(db, xpred):
    tables(
        "hole,x,y,z,depth\nA,0,0,0,30\nB,900,0,0,\nC,0,900,0,\n",
        "hole,at,az,dip\nA,70,0,-90\nB,90000,0,-90\nC,45,0,-90\n",
        "hole,from,to\nA,0,5\nB,0,12\n",
    )
    xpred(*HOLES)
    assert db("SELECT hole, ST_3DLength(geom) FROM t") == [("A", 30), ("B", 12), ("C", 45)]


def test_what_does_not_fit_is_reported_and_kept(db, xpred):
    tables(COLLARS + "bare,0,0,0,9\n", SURVEYS + "007,0,0,-90\n", ASSAYS + "lost,0,1,1,\n007,2,4,1,\n007,0,1.5,3,\n")
    said = xpred(*HOLES)
    for fact in (
        "1 hole with no survey, taken as straight down: bare (line 4)",
        "1 duplicate station skipped",
        "1 interval with no collar, loaded with no geom: lost (line 5)",
        "with an overlap on the one above: 007 (line 6)",
        "1 duplicate interval loaded, at the depths of another: 007 (line 7)",
    ):
        assert fact in said
    assert db("SELECT count(*), count(geom) FROM a") == [(6, 5)]


def test_degrees_are_projected(db, xpred):
    tables("BHID,Longitude,Latitude,RL\n007,117,-32,300\nSüd-2,117.25,-32.5,300\n")
    assert "such as --srid 32750" in xpred.refuses(*HOLES)
    assert "in degrees" in xpred.refuses(*HOLES, "--srid", 4326)
    assert "stretches lengths" in xpred.refuses(*HOLES, "--srid", 3857)
    xpred(*HOLES, "--srid", 32750)
    assert (
        db.one("""SELECT max(ST_Distance(ST_StartPoint(geom), ST_Transform(ST_Point(longitude, latitude, 4326), 32750)))
                     FROM t""")
        < 1e-6
    )


@pytest.mark.parametrize(
    ("files", "cause", "flags"),
    [
        ({"collars": COLLARS.replace("X", "Ost")}, "c.csv: line 1: no column is known as x", "--column collar.x=Ost"),
        ({"assays": ASSAYS.replace("NS", "lost")}, "a.csv: line 4: Au has numbers, and also 'lost'", "--null lost"),
        ({"assays": 'hole,from,to,cu\n007,0,1,"1,250"\n'}, "line 2: the comma in 1,250 may mark", "--decimal comma"),
        (
            {"collars": "BHID,X,Y,Z\n007,117.12345,-32.12345,3\n"},
            "line 2: 117.12345, -32.12345 may be",
            "--from-srid 0",
        ),
        ({"collars": COLLARS + "007,1,2,3,4\n"}, "c.csv: line 4: hole 007 is a duplicate of line 2", None),
        ({"surveys": SURVEYS + "007,60,0,-45\n"}, "s.csv: line 5: hole 007 has a duplicate station", None),
        ({"surveys": SURVEYS + "007,70,0,-450\n"}, "s.csv: line 5: hole 007 has a dip beyond", None),
        ({"surveys": SURVEYS + "007,70,0,90\n"}, "s.csv: hole 007: ", None),
        ({"assays": ASSAYS + "007,5,4,1,\n"}, "a.csv: line 5: hole 007 has an interval that ends before", None),
        (
            {"assays": "hole;from;to;au\n007;0;1,5;2.25\n"},
            "line 2: au is 2.25, but other columns have a decimal comma",
            None,
        ),
        ({"assays": ASSAYS + "007,5,6"}, "a.csv: line 5: it ends in the middle of a row", None),
        ({"assays": ASSAYS + '007,5,6,1,"or'}, "a.csv: line 5: a quote that opens here", None),
        (
            {"assays": 'hole,from,to,sg\n007,0,1.5,2.651\n007,2,3,"2,804"\n'},
            "line 3: the comma in 2,804 may mark",
            "--decimal point",
        ),
        ({"assays": "hole;from;to;sg\n007;0;1,5;2.651\n"}, "line 2: the point in 2.651 may mark", "--decimal comma"),
        (
            {"assays": ASSAYS.replace("NS", "-0.01")},
            "line 4: Au is -0.01, and a grade cannot be negative",
            "--negative null",
        ),
        ({"assays": "hole,from,to,result\n007,0,1,-5\n007,1,2,7\n"}, "line 2: result is -5", "--negative keep"),
        (
            {"collars": COLLARS.replace("25,300", "25,-9999")},
            "line 3: Z is -9999, which stands for no value",
            "--negative keep",
        ),
        ({"collars": "BHID,X,Y,Z,RL\n007,1000,2000,3,1003\n"}, "Z and RL may each be z", "--column collar.z=RL"),
        (
            {"collars": "BHID,X,Y,Z\n007,121.47213,-30.74891,360\nb,119.73402,-23.35917,540\n"},
            "may be degrees",
            "--from-srid 0",
        ),
        (
            {"surveys": SURVEYS.replace("AZ", "Azimuth_Mag")},
            "Azimuth_Mag is from magnetic north",
            "--azimuth-offset -2.5",
        ),
        ({"surveys": "BHID,MD,AZ,Incl\n007,0,0,0\n007,50,10,3\n"}, "Incl may be from the vertical", "--down zero"),
        ({"assays": ASSAYS + "007,5,6,2,804,\n"}, "line 5: it has 6 cells, and other rows 5", None),
        ({"surveys": SURVEYS + "007,70,-10,-80\n"}, "line 5: hole 007 has an azimuth outside 0 to 360", None),
        ({"surveys": SURVEYS + "007,70,,-80\n"}, "line 5: hole 007 has a station with no azimuth", None),
        (
            {"surveys": SURVEYS.replace("AT", "Depth_ft")},
            "Depth_ft of s.csv is in ft, and x and y state no unit",
            "--units ft",
        ),
        ({"assays": "hole from to au cu\n007 0 1 0.5\n"}, "line 2: it has 4 cells, and the header 5", None),
    ],
)
def test_a_refusal_names_the_line_and_its_flag_works(db, xpred, files, cause, flags):
    tables(**files)
    refusal = xpred.refuses(*HOLES)
    assert cause in refusal and not db.tables()
    if flags:
        assert flags.split()[0] in refusal
        xpred(*HOLES, *flags.split())


def test_points_keep_their_columns(db, xpred):
    file = put(
        "p.csv", "Sample ID,Easting (m),Northing (m),RL,Cu %,select,geom\n012,477743.123456789012,6771812.7,3,>10,a,b\n"
    )
    xpred("import", file, file, "--table", "t")
    row = ("012", 10, "a", "b", 477743.123456789012)
    assert db('SELECT sample_id, cu_pct, "select", geom_2, ST_X(geom) FROM t') == [row, row]


def key_of(db, table):
    return db(
        """SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey)
                 WHERE indrelid = %s::regclass AND indisprimary""",
        table,
    )


@pytest.mark.parametrize(
    ("heading", "values", "key", "ids"),
    [("au", (7, 9), "id", [1, 2]), ("ID", (7, 9), "id", [7, 9]), ("FID", (7, 9), "fid", [7, 9]),
     ("ID", (7, 7), "row_id", [1, 2]), ("ID", (7, ""), "row_id", [1, 2])],
)  # fmt: skip
def test_points_get_a_key(db, xpred, heading, values, key, ids):
    file = put("p.csv", f"x,y,z,{heading}\n" + "".join(f"1000,2000,3,{value}\n" for value in values))
    xpred("import", file, "--table", "t")
    db("CREATE VIEW kept AS TABLE t")
    xpred("import", file, "--table", "t", "--replace")
    assert key_of(db, "t") == [(key,)]
    pairs = "gpu_pairs('t', b_query => 'SELECT geom FROM t LIMIT 1')"
    assert db(f"SELECT a_key::int FROM {pairs} ORDER BY 1") == [(each,) for each in ids]
    if ids == list(values):
        assert f"({key})=(7) already exists" in xpred.refuses("import", file, "--table", "t", "--append")


def test_tables_that_were_loaded_without_keys_get_them_when_replaced(db, xpred):
    tables()
    xpred(*HOLES)
    db("ALTER TABLE t DROP CONSTRAINT t_pkey; ALTER TABLE a DROP id; CREATE VIEW kept AS SELECT t.geom, a.au FROM t, a")
    xpred(*HOLES, "--replace")
    assert (key_of(db, "t"), key_of(db, "a"), db.one("SELECT count(*) FROM kept")) == ([("hole",)], [("id",)], 2 * 3)


def test_blocks_are_solids(db, xpred):
    xpred("import", put("b.csv", "XC,YC,ZC,XINC,YINC,ZINC,AU\n105,210,302.5,10,20,5,1.5\n"), "--table", "t")
    assert db("SELECT au, Box3D(geom)::text, (xpred_mass(geom)).volume FROM t") == [
        (1.5, "BOX3D(100 200 300,110 220 305)", 1000)
    ]


def test_fuzz(db, xpred, rng):
    for _ in range(60):
        texts = [COLLARS, SURVEYS, ASSAYS]
        for _ in range(2):
            text = texts[victim := rng.randrange(3)]
            at, word = rng.randrange(len(text)), rng.choice(["", *',;"\n\r\0 .-<#', "1e999", "1e300", "nan", "9" * 30])
            texts[victim] = text[:at] + word + text[at + rng.choice([0, 1, 5, 50]) :]
        tables(*texts)
        status, _, err = xpred.run(*HOLES, "--replace")
        assert status == 0 or ".csv: " in err and "unexpected" not in err, texts
