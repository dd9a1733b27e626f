"""Exports and views, opened in the system's QGIS and LibreOffice with no screen."""

import csv
import os
import subprocess
from pathlib import Path

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QSize

TABLES = """
    CREATE TABLE ore (id int PRIMARY KEY, name text, au float8, geom geometry(GeometryZ, 28350));
    INSERT INTO ore VALUES (1, 'Руда', 0.1, ST_SetSRID(xpred_block(5e5, 7e6, 350, 30, 20, 10), 28350));
    CREATE TABLE holes AS SELECT 'DH1' AS hole, xpred_desurvey('SRID=28350;POINT Z (500000 7000000 50)', '{0}', '{45}', '{-60}', 99) AS geom"""


def run(*command):
    subprocess.run(command, check=True)


@pytest.fixture(scope="module", autouse=True)
def qgis():
    application = QgsApplication([], False)
    application.initQgis()
    run("psql", "-Xqc", TABLES)
    yield


def drawn_share(layer):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(100, 100))
    settings.setExtent(layer.extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return sum(image.pixel(x, y) != 0xFFFFFFFF for x in range(100) for y in range(100)) / 10_000


def check_ore(layer):
    [feature] = layer.getFeatures()
    assert (feature["name"], feature["au"], layer.crs().authid()) == ("Руда", 0.1, "EPSG:28350")
    assert (
        feature.geometry().wkbType() == QgsWkbTypes.MultiPolygonZ
        and feature.geometry().constGet().numGeometries() == 12
    )


def test_a_geopackage(tmp_path):
    run("xpred", "export", "ore", "holes", tmp_path / "mine.gpkg")
    ore, holes = (QgsVectorLayer(f"{tmp_path}/mine.gpkg|layername={name}", name, "ogr") for name in ("ore", "holes"))
    check_ore(ore)
    assert drawn_share(ore) > 0.5 and holes.wkbType() == QgsWkbTypes.LineStringZM and drawn_share(holes) > 0


def view(name):
    return QgsVectorLayer(f"""dbname='postgres' key='id' table="public"."{name}" (geom)""", name, "postgres")


def test_the_manuals_view_is_a_valid_polygon():
    manual = Path("docs/exporting.md").read_text().split("## QGIS")[1]
    run("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-c", manual.split("```sql\n")[1].split("```")[0])
    [feature] = view("ore_350").getFeatures()
    assert feature.geometry().isGeosValid() and feature.geometry().area() == 600


def test_a_view_of_tins_is_drawn_but_is_no_valid_polygon():
    run("psql", "-Xqc", "CREATE VIEW rich AS SELECT * FROM ore WHERE au > 0")
    layer = view("rich")
    check_ore(layer)
    assert drawn_share(layer) > 0.5 and not next(layer.getFeatures()).geometry().isGeosValid()


def test_a_spreadsheet_keeps_text(tmp_path):
    texts = ["=1+1", "+2+3", "007", "1E5", "1.50", "12345678901234567", "2026-01-02", "TRUE", "ore"]
    run("xpred", "export", f"SELECT unnest(ARRAY{texts}) AS text, -2.5 AS number", tmp_path / "a.csv")
    run(
        "soffice",
        f"-env:UserInstallation={tmp_path.as_uri()}/own",
        "--convert-to",
        "csv",
        "--outdir",
        tmp_path / "saved",
        tmp_path / "a.csv",
    )
    with (tmp_path / "saved/a.csv").open() as saved:
        assert [(text.lstrip("'"), number) for text, number in list(csv.reader(saved))[1:]] == [
            (text, "-2.5") for text in texts
        ]
