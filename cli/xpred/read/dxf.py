"""
DXF, in text or binary, through ezdxf.

An object is named by its layer. Each polyface, mesh and polyline is one, and so are a layer's loose faces: those of model
space, or of one placement of a block.
"""

import io
import logging
import math
import mmap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from ezdxf import filemanagement
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Vec2, Vec3
from numpy.typing import NDArray

from ..limits import MOST_PLACEMENTS, check_count
from ..options import Options
from ..report import Refusal, count, library_reading
from ..shapes import Attributes, Indices, Mesh, Points, Scene, Spot, Strings, grid_faces, points_of, transformed
from .dxf_bulk import Bulk, Polyface, split_bulk

BINARY_MAGIC = b"AutoCAD Binary DXF"
DWG_MAGIC = b"AC10"
UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 21: "ft"}  # by $INSUNITS
NO_LAYER = "0"
APPLICATION = "XPRED"
CHORD_TOLERANCE = 0.01
MOST_HALVINGS = 16
CURVES = ("ARC", "CIRCLE", "ELLIPSE", "SPLINE")
SPLINE_FRAME = 16  # a flag of a VERTEX that steers a curve, and is not on it

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read(file: Path, options: Options) -> Scene:
    with file.open("rb") as source, mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[:4] == DWG_MAGIC:
            raise Refusal("it is a DWG drawing with a DXF's name; open it in its program, and save it as DXF")
        has_unit = data.find(b"$INSUNITS", 0, 1 << 16) >= 0  # ezdxf gives a default
        bulk = None if data[: len(BINARY_MAGIC)] == BINARY_MAGIC else split_bulk(data, file.name)
    with library_reading("DXF"), np.errstate(all="ignore"):
        if bulk:
            text, names = decoded(bulk, options)
            document = filemanagement.read(io.StringIO(text, newline=None))
        else:
            document, names, bulk = filemanagement.readfile(file), {}, Bulk([], [], b"")
        reader = Reader()
        scene = reader.read(document.modelspace(), [(names[layer], corners) for layer, corners in bulk.loose_faces])
        scene.meshes += [mesh_of_polyface(names[polyface.layer], polyface) for polyface in bulk.polyfaces]
        described = {layer.dxf.name.casefold(): attributes_of(layer) for layer in document.layers}
        for mesh in scene.meshes:
            mesh.attributes = dict(described.get(mesh.name.casefold(), {}))
        paper = [layout for layout in document.layouts if not layout.is_modelspace]
        scene.skipped["paper-space entity"] += sum(e.dxftype() != "VIEWPORT" for layout in paper for e in layout)
        state_unit(scene, UNITS.get(document.header.get("$INSUNITS")) if has_unit else None, options)
        shapes: list[Mesh | Strings | Spot] = [*scene.objects, *scene.spots]
        for shape in shapes:
            name = unescaped(shape.name)
            shape.name = "" if name == NO_LAYER else name
            shape.attributes = {key: value for key, value in shape.attributes.items() if (key, value) != ("name", name)}
    if reader.curves:
        scene.notes.append(f"{count(reader.curves, 'curve')} became chords, within {CHORD_TOLERANCE} of them")
    return scene


def unescaped(text: str) -> str:
    return decode_dxf_unicode(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def state_unit(scene: Scene, unit: str | None, options: Options) -> None:
    """Programs write inches, millimetres or metres by default, whatever is drawn. Only feet are surely meant."""
    if unit == "ft" or unit == "m" and not options.units:
        scene.units = unit, unit
    elif unit and not options.units:
        scene.notes.append(f"its header says {unit}, which is a program's default, so it is not converted (--units)")


def decoded(bulk: Bulk, options: Options) -> tuple[str, dict[bytes, str]]:
    """The rest of the file, and the names of the bulk's layers. Many programs write UTF-8 whatever their header says."""
    layers = [*{layer for layer, _ in bulk.loose_faces} | {polyface.layer for polyface in bulk.polyfaces}]
    code_page = filemanagement.dxf_stream_info(io.StringIO(bulk.rest.decode("latin-1"), newline=None)).encoding
    *names, text = options.decode(b"\n".join([*layers, bulk.rest]), code_page)[0].split("\n", len(layers))
    return text, dict(zip(layers, names, strict=True))


def without_repeats(name: str, vertices: Points, corners: Indices, keys: NDArray[Any]) -> Mesh:
    """A triangle is a quadrilateral that repeats a corner. One with no three corners stays, as a degenerate face."""
    is_new = np.ones(corners.shape, bool)
    for later in range(1, 4):
        is_new[:, later] = (keys[:, :later] != keys[:, later, None]).any(axis=2).all(axis=1)
    is_new[is_new.sum(axis=1) < 3] = (True, True, True, False)
    return Mesh(name, vertices, corners[is_new], is_new.sum(axis=1))


def mesh_of_polyface(layer: str, polyface: Polyface) -> Mesh:
    corners = np.abs(np.where(polyface.faces, polyface.faces, polyface.faces[:, :1])) - 1
    mesh = without_repeats(layer, polyface.vertices, corners, corners[:, :, None])
    mesh.check((lambda face: int(polyface.lines[face])) if len(polyface.lines) else None)
    return mesh


class Reader:
    """Each block is read once, in its own coordinates."""

    def __init__(self) -> None:
        self.blocks: dict[str, Scene | None] = {}  # None while it is being read
        self.curves = self.placed_objects = self.placed_vertices = 0

    def read(self, entities: Iterable[Any], loose: Iterable[tuple[str, Points]] = ()) -> Scene:
        scene, faces = Scene(), list(loose)
        for entity in entities:
            kind = entity.dxftype()
            if kind in ("3DFACE", "SOLID", "TRACE"):
                corners = [corner.xyz for corner in entity.wcs_vertices()]
                faces.append((entity.dxf.layer, points_of((corners * 4)[:4])[None]))
            elif kind == "INSERT":
                self.place(entity, scene)
            elif kind == "MESH":
                data = entity.get_data()
                scene.meshes.append(Mesh.of_faces(entity.dxf.layer, [v.xyz for v in data.vertices], data.faces))
            elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
                scene.meshes.append(mesh_of_polyline(entity))
            elif kind in ("POLYLINE", "LWPOLYLINE", "LINE", *CURVES):
                scene.add_polyline(entity.dxf.layer, [p.xyz for p in self.points_along(entity)], attributes_of(entity))
            elif kind == "POINT":
                scene.add_polyline(entity.dxf.layer, [entity.dxf.location.xyz], attributes_of(entity))
            else:
                scene.skipped[kind] += 1

        layers = defaultdict(list)
        for layer, corners_of_faces in faces:
            layers[layer.casefold()].append((layer, corners_of_faces))
        for members in layers.values():
            points = np.concatenate([corners_of_faces for _, corners_of_faces in members])
            indices = np.arange(4 * len(points)).reshape(-1, 4)
            scene.meshes.append(without_repeats(members[0][0], points.reshape(-1, 3), indices, points))
        return scene

    def points_along(self, entity: Any) -> list[Any]:
        kind = entity.dxftype()
        if kind == "LINE":
            return [entity.dxf.start, entity.dxf.end]
        if kind in CURVES or entity.has_arc:
            self.curves += 1
            return list(entity.flattening(CHORD_TOLERANCE) if kind in CURVES else chords_of(entity))
        if kind == "LWPOLYLINE":
            points = list(entity.vertices_in_wcs())
        else:
            vertices = zip(entity.vertices, entity.points_in_wcs(), strict=True)
            points = [point for vertex, point in vertices if not vertex.dxf.flags & SPLINE_FRAME]
        return points + points[:1] if entity.is_closed and points[:1] != points[-1:] else points

    def place(self, insert: Any, scene: Scene) -> None:
        """What is on layer 0 in a block takes the layer of its INSERT."""
        name, layout = insert.dxf.name.casefold(), insert.block()
        if layout is None or self.blocks.get(name, True) is None:
            raise Refusal("it is missing" if layout is None else "it holds itself", f"block {insert.dxf.name}")
        if name not in self.blocks:
            self.blocks[name] = None
            self.blocks[name] = self.read(layout)
            scene.skipped["external reference"] += layout.block_record.is_xref
        block = self.blocks[name] or Scene()
        scene.skipped["ATTRIB"] += len(insert.attribs)
        size = sum(len(m.vertices) for m in block.meshes) + sum(len(s.lines[0]) for s in block.strings)
        self.placed_objects += insert.mcount * max(len(block.objects) + len(block.spots), 1)
        self.placed_vertices += insert.mcount * size
        check_count(self.placed_objects, "objects in its blocks", f"block {insert.dxf.name}", MOST_PLACEMENTS)
        check_count(self.placed_vertices, "vertices in its blocks", f"block {insert.dxf.name}")
        for placement in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = np.array(list(placement.matrix44().rows()))
            turn, shift, layers = matrix[:3, :3], matrix[3, :3], {NO_LAYER: insert.dxf.layer}
            for mesh in block.meshes:
                moved = transformed(mesh.vertices, turn, shift)
                scene.meshes.append(replace(mesh, name=layers.get(mesh.name, mesh.name), vertices=moved))
            for strings in block.strings:
                lines = [transformed(line, turn, shift) for line in strings.lines]
                scene.strings.append(replace(strings, name=layers.get(strings.name, strings.name), lines=lines))
            for spot in block.spots:
                [point] = transformed(spot.point[None], turn, shift)
                scene.spots.append(replace(spot, name=layers.get(spot.name, spot.name), point=point))
            scene.skipped += block.skipped


def chords_of(polyline: Any) -> Iterator[Vec3]:
    """
    A bulge is the tangent of a quarter of its arc's angle. Arcs are halved until the sagitta, which is half the chord
    times the bulge, is small enough. Every new vertex is on the arc, and the polyline's own are kept.
    """
    if polyline.dxftype() == "LWPOLYLINE":
        level, corners = polyline.dxf.elevation, [(Vec2(x, y), bulge) for x, y, bulge in polyline.get_points("xyb")]
    else:
        kept = [vertex.dxf for vertex in polyline.vertices if not vertex.dxf.flags & SPLINE_FRAME]
        level = next(iter(polyline.points_in_wcs()), Vec3()).dot(Vec3(polyline.dxf.extrusion).normalize())
        corners = [(Vec2(vertex.location), vertex.bulge) for vertex in kept]

    def arc(start: Vec2, end: Vec2, bulge: float, depth: int) -> list[Vec2]:
        sagitta = (end - start).orthogonal(ccw=False) * (bulge / 2)
        if not sagitta.magnitude > CHORD_TOLERANCE or depth == MOST_HALVINGS:
            return [end]
        middle, half = start.lerp(end) + sagitta, math.tan(math.atan(bulge) / 2)
        return arc(start, middle, half, depth + 1) + arc(middle, end, half, depth + 1)

    points = [point for point, _ in corners[:1]]
    for (start, bulge), (end, _) in zip(corners, corners[1:] + corners[:1] * polyline.is_closed, strict=False):
        points += arc(start, end, bulge, 0)
    yield from polyline.ocs().points_to_wcs(Vec3(point.x, point.y, level) for point in points)


def attributes_of(entity: Any) -> Attributes:
    """The columns that xpred export wrote with it, as pairs of tags."""
    values = (
        [unescaped(value) if code == 1000 else value for code, value in entity.get_xdata(APPLICATION)]
        if entity.has_xdata(APPLICATION)
        else []
    )
    return dict(zip(values[::2], values[1::2], strict=False))


def mesh_of_polyline(entity: Any) -> Mesh:
    layer = entity.dxf.layer
    points = points_of([vertex.dxf.location.xyz for vertex in entity.vertices if not vertex.is_face_record])
    if entity.is_polygon_mesh:
        rows, columns = entity.dxf.m_count, entity.dxf.n_count
        if rows * columns != len(points):
            raise Refusal(f"a mesh of {rows} × {columns} has {len(points)} vertices", f"layer {layer}")
        return Mesh.of_equal_faces(layer, points, grid_faces(rows, columns, (entity.is_m_closed, entity.is_n_closed)))
    faces = [[vertex.dxf.get(f"vtx{i}", 0) for i in range(4)] for vertex in entity.vertices if vertex.is_face_record]
    return mesh_of_polyface(
        layer, Polyface(b"", points, np.array(faces, np.int64).reshape(-1, 4), np.empty(0, np.int64))
    )
