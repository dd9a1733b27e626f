"""One solid, written in each format and form. Its coordinates need all their bits, and two of its faces are concave."""

import gzip
import io
import json
import struct
import zlib
from pathlib import Path
from zipfile import ZipFile

import ezdxf
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ORIGIN = (477743.1 + 2**-30, 6771812.7 + 2**-28, -0.3)
PLAN = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]  # an L, of which a fan from the first corner spills out
LOCAL = [(x, y, z) for z in (0, 1) for x, y in PLAN]
VERTICES = [tuple(o + v for o, v in zip(ORIGIN, vertex, strict=True)) for vertex in LOCAL]
SIDES = [(i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6) for i in range(6)]
POLYGONS = [(5, 4, 3, 2, 1, 0), (6, 7, 8, 9, 10, 11), *SIDES]
QUADS = [(5, 4, 1, 0), (4, 3, 2, 1), (6, 7, 10, 11), (7, 8, 9, 10), *SIDES]
TRIANGLES = [triangle for a, b, c, d in QUADS for triangle in ((a, b, c), (a, c, d))]
VOLUME, AREA = 3, 14


def put(name, content):
    file = Path(name)
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return file


def lines(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows)


def counted(faces, first=0):
    return "".join(f"{len(face)} {' '.join(str(i + first) for i in face)}\n" for face in faces)


def obj(faces=POLYGONS, vertices=VERTICES):
    corners = "".join("f " + " ".join(f"{i + 1}/1/1" for i in face) + "\n" for face in faces)
    return put("a.obj", lines("v {!r} {!r} {!r}", vertices) + corners)


def off():
    return put("a.off", f"OFF\n# a comment\n12 8 0\n{lines('{!r} {!r} {!r}', VERTICES)}{counted(POLYGONS)}")


def ply_header(form, faces):
    axes = lines("property double {}", "xyz")
    return f"""ply\nformat {form} 1.0\nelement vertex 12\n{axes}property uchar red
element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"""


def text_ply():
    return put("a.ply", ply_header("ascii", POLYGONS) + lines("{!r} {!r} {!r} 9", VERTICES) + counted(POLYGONS))


def binary_ply(order, faces):
    header = ply_header(f"binary_{'little' if order == '<' else 'big'}_endian", faces).encode()
    vertices = b"".join(struct.pack(order + "3dB", *vertex, 10) for vertex in VERTICES)
    return put("a.ply", header + vertices + b"".join(struct.pack(f"{order}B{len(f)}i", len(f), *f) for f in faces))


def text_stl():
    corners = (lines("vertex {!r} {!r} {!r}", (VERTICES[i] for i in face)) for face in TRIANGLES)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{three}endloop\nendfacet\n" for three in corners)
    return put("a.stl", f"solid a\n{facets}endsolid a\n")


def binary_stl(vertices=LOCAL):
    facets = (struct.pack("<12fH", 0, 0, 0, *(v for i in face for v in vertices[i]), 0) for face in TRIANGLES)
    return put("a.stl", b"solid, though binary".ljust(80) + struct.pack("<I", len(TRIANGLES)) + b"".join(facets))


def gocad():
    """It counts downward, its ids have gaps, and its second face names a vertex of the first by an ATOM."""
    vertices = lines("PVRTX {} {!r} {!r} {!r} 7.5", ((10 * i + 5, x, y, -z) for i, (x, y, z) in enumerate(VERTICES)))
    faces = [[10 * i + 5 for i in face] for face in TRIANGLES]
    later = lines("TRGL {} {} {}", ([999 if i == 5 else i for i in face] for face in faces[4:]))
    return put(
        "a.ts",
        f"GOCAD TSurf 1\nHEADER {{\nname: a\n}}\nZPOSITIVE Depth\nTFACE\n{vertices}{lines('TRGL {} {} {}', faces[:4])}"
        f"TFACE\nATOM 999 5\n{later}END\n",
    )


RECORDS = [*((1, y, x, z) for x, y, z in VERTICES[:6]), (0, 0, 0, 0), *((2, y, x, z) for x, y, z in VERTICES[6:])]
BY_RECORD = [(n, *(i + 1 + (i >= 6) for i in face), 0, 0, 0) for n, face in enumerate(TRIANGLES, 1)]


def text_surpac():
    end = "0, 0.000, 0.000, 0.000, END\n"
    put("points.str", "points,1-Jan-26,,\n0, 0, 0, 0, 0, 0, 0\n" + lines("{}, {!r}, {!r}, {!r},", RECORDS) + end)
    triangles = lines("{}, " * 7, BY_RECORD)
    return put("a.dtm", f"points.str,\n{end}OBJECT, 1,\nTRISOLATION, 1, closed=yes\n{triangles}END\n")


def binary_surpac():
    end = struct.pack(">i3d", 0, 0, 0, 0) + b"END\0"
    records = b"".join(struct.pack(">i3d", *record) + b"note\0" for record in RECORDS)
    put("points.str", b"points,1-Jan-26,,\r\n0, 0, 0, 0, 0, 0, 0\r\n" + bytes(5) + records + end)
    tagged = [struct.pack(f">{len(r)}i", *r) + b"\0" for r in [(1, 1), (2, 1), *((3, *face) for face in BY_RECORD)]]
    return put("a.dtm", b"points.str,\r\n" + bytes(5) + end + b"".join(tagged) + struct.pack(">i", -1))


def leapfrog():
    header = b"%ARANZ-1.0\n\n[index]\nTri Integer 3 20;\nLocation Double 3 12;\n\n[binary]" + bytes(12)
    return put("a.msh", header + np.array(TRIANGLES, "<i4").tobytes() + np.array(VERTICES, "<f8").tobytes())


PROJECT_ORIGIN, ELEMENT_ORIGIN = [*ORIGIN[:2], 0], [0, 0, ORIGIN[2]]


def omf_1():
    vertices, triangles = (zlib.compress(np.array(a, t).tobytes()) for a, t in ((LOCAL, "<f8"), (TRIANGLES, "<i8")))
    surface = {"__class__": "SurfaceGeometry", "origin": ELEMENT_ORIGIN, "vertices": "v", "triangles": "t"}
    index = {
        "p": {"__class__": "Project", "origin": PROJECT_ORIGIN, "elements": ["e"]},
        "e": {"__class__": "SurfaceElement", "name": "a", "geometry": "g"},
        "g": surface,
        "v": {"__class__": "Vector3Array", "array": {"start": 60, "length": len(vertices), "dtype": "<f8"}},
        "t": {
            "__class__": "Int3Array",
            "array": {"start": 60 + len(vertices), "length": len(triangles), "dtype": "<i8"},
        },
    }
    header = b"\x84\x83\x82\x81OMF-v0.9.0".ljust(52, b"\0") + struct.pack("<Q", 60 + len(vertices + triangles))
    return put("a.omf", header + vertices + triangles + json.dumps(index).encode())


def omf_2():
    with ZipFile(data := io.BytesIO(), "w") as archive:
        surface = {"type": "Surface", "origin": ELEMENT_ORIGIN}
        for role, rows, kind in (("vertices", LOCAL, "f8"), ("triangles", TRIANGLES, "u4")):
            pq.write_table(pa.table(dict(zip("abc", np.array(rows, kind).T, strict=True))), parquet := io.BytesIO())
            archive.writestr(role, parquet.getvalue())
            surface[role] = {"filename": role, "item_count": len(rows)}
        project = {"origin": PROJECT_ORIGIN, "elements": [{"name": "a", "geometry": surface}]}
        archive.writestr("index.json.gz", gzip.compress(json.dumps(project).encode(), mtime=0))
    return put("a.omf", data.getvalue())


def datamine():
    put("apt.csv", "PID,XP,YP,ZP\n" + lines("{},{!r},{!r},{!r}", ((90 - 7 * i, *v) for i, v in enumerate(VERTICES))))
    return put("atr.csv", "PID1,PID2,PID3\n" + lines("{},{},{}", ([90 - 7 * i for i in face] for face in TRIANGLES)))


def loose_faces(layout, vertices=VERTICES, faces=QUADS, layer="0"):
    for face in faces:
        layout.add_3dface([vertices[i] for i in face], {"layer": layer})


def polyface(layout, layer="0"):
    mesh = layout.add_polyface({"layer": layer})
    mesh.append_faces([VERTICES[i] for i in face] for face in QUADS)
    mesh.vertices[-1].dxf.vtx1 *= -1  # an edge that is not drawn


def mesh_entity(layout):
    with layout.add_mesh().edit_data() as data:
        data.vertices, data.faces = VERTICES, POLYGONS


def block(layout):
    loose_faces(layout.doc.blocks.new("inner"), LOCAL)
    layout.doc.blocks.new("outer").add_blockref("inner", ELEMENT_ORIGIN)
    layout.add_blockref("outer", PROJECT_ORIGIN)


def dxf(*draw, form="asc", version="R2010"):
    document = ezdxf.new(version)
    for each in draw:
        each(document.modelspace())
    document.saveas("a.dxf", fmt=form)
    return Path("a.dxf")


FORMS = {
    "OBJ": (obj, POLYGONS),
    "OFF": (off, POLYGONS),
    "text PLY": (text_ply, POLYGONS),
    "big-endian PLY": (lambda: binary_ply(">", POLYGONS), POLYGONS),
    "little-endian PLY": (lambda: binary_ply("<", TRIANGLES), TRIANGLES),
    "text STL": (text_stl, TRIANGLES),
    "GOCAD": (gocad, TRIANGLES),
    "text Surpac": (text_surpac, TRIANGLES),
    "binary Surpac": (binary_surpac, TRIANGLES),
    "Leapfrog": (leapfrog, TRIANGLES),
    "OMF 1": (omf_1, TRIANGLES),
    "OMF 2": (omf_2, TRIANGLES),
    "Datamine": (datamine, TRIANGLES),
    "3DFACE": (lambda: dxf(loose_faces, version="R12"), QUADS),
    "3DFACE of three corners": (lambda: dxf(lambda space: loose_faces(space, faces=TRIANGLES)), TRIANGLES),
    "polyface": (lambda: dxf(polyface, version="R12"), QUADS),
    "MESH": (lambda: dxf(mesh_entity), POLYGONS),
    "nested blocks": (lambda: dxf(block), QUADS),
    "binary 3DFACE": (lambda: dxf(loose_faces, form="bin"), QUADS),
    "binary polyface": (lambda: dxf(polyface, form="bin"), QUADS),
}
