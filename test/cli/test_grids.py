"""Elevation grids, and OMF as its own library writes it."""

import numpy as np
import omf
import pytest
import rasterio
from samples import put

VERTICES = "SELECT DISTINCT ST_X(p.geom), ST_Y(p.geom), ST_Z(p.geom) FROM t, ST_DumpPoints(t.geom) p ORDER BY 1, 2"


def tiff(crs, corner=(500000, 7000020), cell=10, bands=1, **facts):
    transform = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
    with rasterio.open("a.tif", "w", "GTiff", 2, 2, bands, crs, transform, "int16") as grid:
        grid.write(np.tile(np.array([[1, 2], [3, 4]], "int16"), (bands, 1, 1)))
        for name, value in facts.items():
            setattr(grid, name, [value])
    return "import", "a.tif", "--table", "t", "--replace"


def test_a_text_grid_keeps_its_digits_and_its_gaps(db, xpred):
    head = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n"
    assert "1 × cell with no value" in xpred(
        "import", put("a.asc", head + "1234.56789012 2 -1\n4 5 6\n"), "--table", "t"
    )
    assert db(VERTICES) == [(105, 205, 4), (105, 215, 1234.56789012), (115, 205, 5), (115, 215, 2), (125, 205, 6)]
    assert [np.cross(np.subtract(b, a), np.subtract(c, a))[2] for a, b, c in db.faces()] == [100] * 3


def test_a_geotiff_brings_its_srid_and_scale(db, xpred):
    xpred(*tiff("EPSG:28350", scales=0.5, offsets=100))
    assert db.one("SELECT ST_SRID(geom) FROM t") == 28350
    assert db(VERTICES) == [
        (500005, 7000005, 101.5),
        (500005, 7000015, 100.5),
        (500015, 7000005, 102),
        (500015, 7000015, 101),
    ]
    assert "give --from-srid 28350" in xpred.refuses(*tiff("EPSG:28350"), "--srid", 28351)
    assert "is in ft" in xpred.refuses(*tiff("EPSG:28350", units="foot"))
    assert "several bands" in xpred.refuses(*tiff("EPSG:28350", bands=3))


def test_a_geotiff_in_degrees_is_projected(db, xpred):
    call = tiff("EPSG:4326", (117, -32), 0.001)
    assert "such as --srid 32750" in xpred.refuses(*call)
    xpred(*call, "--srid", 32750)
    [place] = db("SELECT ST_X(p), ST_Y(p) FROM ST_Transform(ST_Point(117.0005, -32.0005, 4326), 32750) p")
    assert min(np.abs(np.subtract(vertex, (*place, 1))).max() for vertex in db(VERTICES)) < 1e-6


def volume(order):
    """Its grade is a smooth function of the place."""
    i, j, k = np.indices((5, 7, 9))
    geometry = omf.VolumeGridGeometry(
        tensor_u=[2.0] * 5,
        tensor_v=[3.0] * 7,
        tensor_w=[1.0] * 9,
        origin=[100, 200, 0],
        axis_u=[0, -1, 0],
        axis_v=[1, 0, 0],
    )
    rock = omf.MappedData(
        name="Rock", location="cells", array=np.where(k, 1, -1).ravel(order), legends=[omf.Legend(values=["a", "b"])]
    )
    grade = omf.ScalarData(name="Au", location="cells", array=(2 * i + 1.0 + 3 * j + 1.5 + k + 0.5).ravel(order))
    omf.OMFWriter(
        omf.Project(origin=[0, 0, 50], elements=[omf.VolumeElement(name="m", geometry=geometry, data=[grade, rock])]),
        "a.omf",
    )
    return "import", "a.omf", "--table", "t", "--replace"


@pytest.mark.parametrize(("order", "flags"), [("C", ()), ("F", ("--block-order", "u"))])
def test_an_omf_1_model_in_either_order(db, xpred, order, flags):
    assert not flags or "--block-order" in xpred.refuses(*volume(order))
    xpred(*volume(order), *flags)
    place = "(200 - ST_Y(centroid)) + (ST_X(centroid) - 100) + (ST_Z(centroid) - 50)"
    assert db(f"SELECT count(*), count(rock), max(rock), max(abs(au - ({place}))) < 1e-9 FROM t, xpred_mass(geom)") == [
        (315, 280, "b", True)
    ]
