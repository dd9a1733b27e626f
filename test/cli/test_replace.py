"""Loading again loses nothing that the user added."""

import pytest
from samples import obj, put
from test_tables import ASSAYS, COLLARS, HOLES, SURVEYS, tables

AGAIN = ("import-holes", "--collar", "c.csv", "--survey", "s.csv", "--table", "t", "--replace")
MOVED = SURVEYS.replace("90,-30", "0,-90")


def reordered(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows), ""])


def columns(db):
    return {column.name for column in db.connection.execute("TABLE t").description}


def forget(db, *names):
    """As a release before loads were recorded left them."""
    for name in names:
        db(f"ALTER TABLE {name} DROP CONSTRAINT {name}_pkey; ALTER TABLE {name} DROP IF EXISTS id")


@pytest.mark.parametrize("is_recorded", [True, False])
def test_all_that_was_added_stays(db, xpred, is_recorded):
    tables()
    xpred(*HOLES)
    forget(db, *() if is_recorded else ("t", "a"))
    db("""ALTER TABLE a ADD domain text, ADD checked boolean NOT NULL DEFAULT false, ADD double float8 GENERATED ALWAYS AS (2 * au) STORED;
          ALTER TABLE t ADD rig json; UPDATE t SET rig = '{"n": 1}' WHERE hole = '007';
          UPDATE a SET domain = hole || from_measure, checked = au > 1 IS TRUE;
          CREATE INDEX mine ON a (au); CREATE VIEW v AS SELECT hole, au, domain FROM a; GRANT SELECT (au), INSERT ON a TO PUBLIC;
          COMMENT ON TABLE a IS 'table'; COMMENT ON COLUMN a.au IS 'column'""")
    catalog = """SELECT obj_description(attrelid), col_description(attrelid, attnum), attacl::text, to_regclass('mine')::text,
                        has_table_privilege('public', attrelid, 'INSERT') FROM pg_attribute WHERE attrelid = 'a'::regclass AND attname = 'au'"""
    before = db(catalog)
    tables(
        reordered(COLLARS),
        assays=reordered(ASSAYS.replace("2.25", "3").replace("Rock", "Rock,Cu") + "007,3,4,1,ore,2\n"),
    )
    xpred(*HOLES, "--replace")
    assert (
        db(catalog) == before
        and all(before[0])
        and db("SELECT hole, rig FROM t ORDER BY 1") == [("007", {"n": 1}), ("Süd-2", None)]
    )
    assert db("SELECT domain, checked, double, cu FROM a ORDER BY hole, from_measure") == [
        ("0070", True, 6, None), ("0071.5", False, 0.01, None), (None, False, 2, 2), ("Süd-210", False, None, None)
    ]  # fmt: skip
    assert db.one("SELECT count(*) FROM v") == 4


@pytest.mark.parametrize(
    ("added", "assays", "cause"),
    [
        ("ALTER TABLE a ADD note text; UPDATE a SET note = 'x'", ASSAYS.replace("10,20", "10,21"), "in note would be lost for 1 row, such as Süd-2 10 20"),
        ("ALTER TABLE a ADD cu float8; UPDATE a SET cu = 1", ASSAYS.replace("Rock", "Rock,Cu"), "the column cu was added"),
        ("CREATE INDEX mine ON a (rock)", ASSAYS.replace("Rock", "Lith"), "rock would go, and with it index mine"),
        ("COMMENT ON COLUMN a.rock IS 'x'", ASSAYS.replace("Rock", "Lith"), "a comment"),
        ("GRANT SELECT (rock) ON a TO PUBLIC", ASSAYS.replace("Rock", "Lith"), "a grant"),
        ("CREATE VIEW v AS SELECT rock FROM a", ASSAYS.replace("ore", "1").replace("waste", "2"), "against view v"),
        ("CREATE TABLE r (id bigint CONSTRAINT mine REFERENCES a ON DELETE CASCADE); INSERT INTO r VALUES (1)", reordered(ASSAYS), "in mine would be lost"),
        ("ALTER TABLE a ADD n int; UPDATE a SET n = 1; ALTER TABLE a ALTER n SET NOT NULL", ASSAYS + "007,3,4,1,\n", 'column "n"'),
    ],
)  # fmt: skip
def test_what_cannot_be_kept_is_named(db, xpred, added, assays, cause):
    tables()
    xpred(*HOLES)
    db(added)
    before = db("TABLE a")
    tables(assays=assays)
    assert cause in xpred.refuses(*HOLES, "--replace") and db("TABLE a") == before


def test_the_files_own_columns_come_and_go(db, xpred):
    for text in (
        "x,y,z,au\n1000,0,0,1.5\n",
        "x,y,z,cu\n1000,0,0,2.5\n",
        "id,x,y,z,au\nb,1000,0,0,3.5\n",
        "x,y,z\n1000,0,0\n",
    ):
        xpred("import", put("p.csv", text), "--table", "t", "--replace")
        assert columns(db) == {*text.split()[0].split(","), "id", "geom"}
    xpred("import", obj(), "--table", "t", "--replace")
    assert columns(db) == {"id", "name", "file", "geom"}


def test_foreign_keys_stay(db, xpred):
    tables()
    xpred(*HOLES)
    db("CREATE TABLE r (hole text CONSTRAINT mine REFERENCES t ON DELETE CASCADE); INSERT INTO r VALUES ('Süd-2')")
    db("ALTER TABLE a ADD FOREIGN KEY (hole) REFERENCES t")
    xpred(*HOLES, "--replace")
    tables(COLLARS.replace("Süd", "Nord"))
    assert '"mine"' in xpred.refuses(*AGAIN) and db("TABLE r") == [("Süd-2",)]


def test_wireframes_and_blocks_keep_their_values(db, xpred):
    def solids(*names):
        return put(
            "b.obj",
            obj().read_text().partition("f ")[0]
            + "".join(f"o {name}\nf 1 2 {3 + n}\n" for n, name in enumerate(names)),
        )

    xpred("import", solids("a", "b"), "--table", "t")
    xpred(
        "import", put("m.csv", "xc,yc,zc,xinc,yinc,zinc,au\n1005,5,5,10,10,10,1\n1015,5,5,10,10,10,2\n"), "--table", "m"
    )
    db("ALTER TABLE t ADD own text; UPDATE t SET own = name; ALTER TABLE m ADD own float8; UPDATE m SET own = xc")
    xpred("import", solids("c", "b", "a"), "--table", "t", "--replace")
    xpred(
        "import",
        put("m.csv", "xc,yc,zc,xinc,yinc,zinc,au\n1015,5,5,10,10,10,7\n1005,5,5,10,10,10,8\n"),
        "--table",
        "m",
        "--replace",
    )
    assert db("SELECT id, name, own FROM t ORDER BY id") == [(1, "c", None), (2, "b", "b"), (3, "a", "a")]
    assert db("SELECT au, own FROM m ORDER BY id") == [(7, 1015), (8, 1005)]


@pytest.mark.parametrize("is_recorded", [True, False])
def test_new_surveys_move_the_intervals_that_were_loaded_with_them(db, xpred, is_recorded):
    tables()
    xpred(*HOLES)
    xpred(*HOLES[:5], "--intervals", "other_a=a.csv", "--table", "other")
    forget(db, *() if is_recorded else ("t", "a"))
    db("ALTER TABLE a RENAME TO assays; CREATE TABLE backup AS TABLE assays")
    tables(COLLARS.replace("300,50", "300,15").replace("007", "008"), MOVED)
    assert "placed 1 interval of trial.assays again, and 2 with no collar" in xpred(*AGAIN)
    end = "SELECT ST_AsText(ST_EndPoint(geom), 1) FROM {} WHERE from_measure = 10"
    assert db.one(end.format("assays")) == "POINT ZM (1100 2000.2 280 20)"
    assert db.one(end.format("other_a")) == db.one(end.format("backup")) == "POINT ZM (1117.3 2000.2 290 20)"
    tables()
    xpred(*AGAIN, "--srid", 28350)
    assert db("SELECT count(geom), min(ST_SRID(geom)) FROM assays") == [(3, 28350)]


def test_appending_to_a_users_column_leaves_it_theirs(db, xpred):
    xpred("import", put("a.csv", "x,y,z\n1000,0,0\n"), "--table", "t")
    db("ALTER TABLE t ADD au float8; UPDATE t SET au = 1.5")
    xpred("import", put("b.csv", "x,y,z,au\n2000,0,0,2.5\n"), "--table", "t", "--append")
    assert "in au would be lost for 1 row" in xpred.refuses("import", "a.csv", "--table", "t", "--replace")


def test_points_of_another_load_are_left_alone(db, xpred):
    xpred("import", put("a.csv", "x,y,z\n1000,0,0\n"), "--table", "t_points")
    xpred("import", obj(), "--table", "t")
    assert "not from a load" in xpred.refuses("import", put("b.obj", "v 0 0 0\np 1\n"), "--table", "t", "--append")
    xpred("import", obj(), "--table", "t", "--replace")
    assert db.one("SELECT count(*) FROM t_points") == 1


def test_a_table_that_only_has_the_name_is_left_alone(db, xpred):
    db("CREATE TABLE t_strings AS SELECT 1 AS mine")
    xpred("import", obj(), "--table", "t", "--replace")
    assert "not from a load" in xpred.refuses(
        "import", put("b.obj", obj().read_text() + "l 1 2\n"), "--table", "t", "--replace"
    )
    assert db("TABLE t_strings") == [(1,)]


@pytest.mark.parametrize("is_one_call", [True, False])
def test_files_with_other_columns_and_types_go_together(db, xpred, is_one_call):
    a, b = put("a.csv", "x,y,z,dom,au\n1000,0,0,1,0.5\n"), put("b.csv", "x,y,z,dom,au,cu\n1000,0,0,1a,NS,2\n")
    c = put("c.csv", "x,y,z,dom,au\n1000,0,0,2,lost\n")
    for files in [(a, b)] if is_one_call else [(a,), (b,)]:
        xpred("import", *files, "--table", "t", "--append")
    assert db("SELECT dom, au, cu FROM t") == [("1", 0.5, None), ("1a", None, 2)]
    assert "--null" in xpred.refuses("import", *(a, c)[not is_one_call :], "--table", "t", "--append")
