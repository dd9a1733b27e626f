"""What a file of shapes holds, whatever its format."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .fields import Field
from .report import Refusal

Points = NDArray[np.float64]  # the last axis is x, y, z
Indices = NDArray[np.int64]
Attributes = dict[str, Any]  # by their headings in the file


@dataclass
class Mesh:
    """Faces stay polygons, since only the extension knows how to cut a concave or warped one."""

    name: str
    vertices: Points
    corners: Indices  # of all the faces, one after another
    sizes: Indices  # how many corners each face has
    attributes: Attributes = field(default_factory=dict)

    @classmethod
    def of_equal_faces(cls, name: str, vertices: ArrayLike, faces: NDArray[np.integer]) -> "Mesh":
        return cls(name, points_of(vertices), faces.astype(np.int64).ravel(), np.full(len(faces), faces.shape[1]))

    @classmethod
    def of_faces(cls, name: str, vertices: ArrayLike, faces: Sequence[Sequence[int]]) -> "Mesh":
        corners = np.fromiter((corner for face in faces for corner in face), np.int64)
        return cls(name, points_of(vertices), corners, np.fromiter(map(len, faces), np.int64))

    @property
    def triangle_count(self) -> int:
        return len(self.corners) - 2 * len(self.sizes)

    def face_of(self, corner: int) -> int:
        return int(np.searchsorted(np.cumsum(self.sizes), corner, side="right"))

    def check(self, place: Callable[[int], int | str] | None = None) -> None:
        """`place` says where a face is in the file."""

        def refuse(face: int, cause: str) -> Refusal:
            return Refusal(cause, place(face) if place else f"face {face + 1}" + f" of {self.name}" * bool(self.name))

        if (small := first(self.sizes < 3)) is not None:
            raise refuse(small, "a face has fewer than three corners")
        if (bad := first((self.corners < 0) | (self.corners >= len(self.vertices)))) is not None:
            raise refuse(self.face_of(bad), f"a face names a vertex that is not among the {len(self.vertices):,}")
        if (bad := first(~np.isfinite(self.vertices).all(axis=1).take(self.corners))) is not None:
            raise refuse(self.face_of(bad), "a face has a coordinate that is not a finite number")

    def split(self, most_corners: int) -> Iterator["Mesh"]:
        starts = np.concatenate([[0], np.cumsum(self.sizes)])
        face = 0
        while face < len(self.sizes):
            end = max(int(np.searchsorted(starts, starts[face] + most_corners, side="right")) - 1, face + 1)
            yield Mesh(self.name, self.vertices, self.corners[starts[face] : starts[end]], self.sizes[face:end])
            face = end


@dataclass
class Strings:
    """One object of one or more polylines."""

    name: str
    lines: list[Points]
    attributes: Attributes = field(default_factory=dict)

    @classmethod
    def of_segments(cls, name: str, vertices: Points, segments: NDArray[np.integer]) -> "Strings":
        """Each segment that starts where the last one ended goes on with its line."""
        if (bad := first(((segments < 0) | (segments >= len(vertices))).any(axis=1))) is not None:
            cause = f"it names a vertex that is not among the {len(vertices):,}"
            raise Refusal(cause, f"segment {bad + 1} of {name or 'the file'}")
        runs = np.split(segments, np.flatnonzero(segments[1:, 0] != segments[:-1, 1]) + 1)
        return cls(name, [vertices[np.append(run[:, 0], run[-1, 1])] for run in runs if len(run)])

    def check(self) -> None:
        if not all(np.isfinite(line).all() for line in self.lines):
            raise Refusal("a polyline has a coordinate that is not a finite number", self.name)


@dataclass
class Spot:
    """A point that is an object by itself."""

    name: str
    point: Points
    attributes: Attributes = field(default_factory=dict)


@dataclass
class Cloud:
    """Points, or with sizes blocks about them. Blocks are turned to an azimuth, unless they are tilted and have axes."""

    name: str
    centres: Points
    fields: list[Field] = field(default_factory=list)
    sizes: Points | None = None
    azimuth: float = 0.0
    axes: Points | None = None  # as rows

    def turn_to(self, axes: Points) -> None:
        if np.abs(axes[2, :2]).max() == 0:
            self.azimuth = round(math.degrees(math.atan2(axes[1, 0], axes[1, 1])), 12)
        else:
            self.axes = axes * ([[1], [1], [np.sign(np.linalg.det(axes))]])  # or the faces would look inward


@dataclass
class Scene:
    """An object whose name is empty takes the file's."""

    meshes: list[Mesh] = field(default_factory=list)
    strings: list[Strings] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)  # which become a cloud, once the file is read
    clouds: list[Cloud] = field(default_factory=list)
    system: str = ""  # of coordinates, if the file states one
    units: tuple[str | None, str | None] = (None, None)  # of the plan and of elevations, likewise
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    @property
    def objects(self) -> list[Mesh | Strings]:
        return [*self.meshes, *self.strings]

    def name_by_attribute(self) -> None:
        for shape in self.objects:
            shape.name = str(shape.attributes.pop("name", None) or shape.name)

    def add_polyline(self, name: str, points: ArrayLike, attributes: Attributes | None = None) -> None:
        line = points_of(points)
        if len(line) > 1:
            self.strings.append(Strings(name, [line], attributes or {}))
        else:
            self.spots += [Spot(name, point, attributes or {}) for point in line]


def points_of(coordinates: ArrayLike) -> Points:
    return np.asarray(coordinates, np.float64).reshape(-1, 3)


def transformed(points: Points, axes: Points, origin: Points) -> Points:
    """Term by term: a matrix product may round equal points differently in different rows, and so open a solid."""
    return points_of(points[:, :1] * axes[0] + points[:, 1:2] * axes[1] + points[:, 2:] * axes[2] + origin)


def rotation(axis: int, degrees: float) -> Points:
    """The x, y and z axes, as rows, once turned about one of them: clockwise, as seen from its positive end."""
    axes, (i, j) = np.identity(3), ((axis + 1) % 3, (axis + 2) % 3)
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    axes[i, i], axes[i, j], axes[j, i], axes[j, j] = cosine, -sine, sine, cosine
    return axes


def first(mask: NDArray[np.bool_] | np.bool_) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def groups_of(keys: NDArray[np.integer]) -> Iterable[Indices]:
    """The positions of each key, in the order in which the keys first come."""
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
    return sorted(groups, key=lambda group: int(group[0]))


def grid_faces(rows: int, columns: int, wraps: tuple[bool, bool] = (False, False)) -> Indices:
    """The quadrilaterals of vertices that are stored row by row."""
    index = np.pad(np.arange(rows * columns).reshape(rows, columns), [(0, wraps[0]), (0, wraps[1])], mode="wrap")
    return np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1).reshape(-1, 4)


def grid_triangles(is_known: NDArray[np.bool_]) -> Indices:
    """Two for each quadrilateral of known vertices, and one for each that lacks only a corner."""
    quads = grid_faces(*is_known.shape)
    known = is_known.ravel()[quads]
    first_corner = (~known[:, 0] | ~known[:, 2])[:, None]  # the diagonal must join known corners
    halves = np.where(first_corner, quads[:, [1, 2, 3, 1, 3, 0]], quads[:, [0, 1, 2, 0, 2, 3]]).reshape(-1, 3)
    return np.asarray(halves[is_known.ravel()[halves].all(axis=1)])


def float32_note(points: Points) -> list[str]:
    """What to say of coordinates that a file held in single precision, if that matters at their size."""
    spacing = float(np.spacing(np.float32(np.abs(points[np.isfinite(points)]).max(initial=0))))
    note = f"it holds float32, so its coordinates were rounded to steps of up to {spacing:.2g} when it was written"
    return [note] * (spacing >= 0.001)
