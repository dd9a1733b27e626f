"""OMF's elements, as either version has them, and the shapes that they become."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...fields import Column, Field, identifiers, storable
from ...limits import check_count
from ...report import Refusal
from ...shapes import Cloud, Indices, Mesh, Points, Scene, Strings, grid_faces, transformed

Json = dict[str, Any]
Order = Literal["F", "C"]  # of blocks, with u or with w changing fastest


@dataclass
class Attribute:
    name: str
    is_of_vertices: bool  # or of the faces, segments or blocks
    values: Column


@dataclass
class Element:
    name: str
    attributes: list[Attribute]

    def add_to(self, scene: Scene) -> None:
        raise NotImplementedError

    def columns(self, scene: Scene, of_vertices: bool, length: int) -> dict[str, Column]:
        """The attributes in that place, by name. The others are counted."""
        kept = [each for each in self.attributes if each.is_of_vertices == of_vertices]
        for each in self.attributes:
            scene.skipped[f"attribute {each.name} of vertices"] += each.is_of_vertices != of_vertices
        if wrong := [each.name for each in kept if len(each.values) != length]:
            raise Refusal(f"its attribute {wrong[0]} does not have {length:,} values", self.name)
        names = identifiers([each.name for each in kept], ["geom"])
        return {name: storable(each.values) for name, each in zip(names, kept, strict=True)}


@dataclass
class Surface(Element):
    """It is one row, since a part of a solid is none. So only an attribute with one value becomes a column."""

    vertices: Points
    faces: Indices

    def add_to(self, scene: Scene) -> None:
        mesh = Mesh.of_equal_faces(self.name, self.vertices, self.faces)
        for name, values in self.columns(scene, False, len(self.faces)).items():
            if len(distinct := values.unique()) == 1:
                mesh.attributes[name] = distinct[0].as_py()
            else:
                scene.skipped[f"attribute {name} that varies over a surface"] += 1
        scene.meshes.append(mesh)


@dataclass
class LineSet(Element):
    """Each run of segments with the same attributes is a row, such as a hole or an interval."""

    vertices: Points
    segments: Indices

    def add_to(self, scene: Scene) -> None:
        columns, is_new = self.columns(scene, False, len(self.segments)), np.arange(len(self.segments)) == 0
        for values in columns.values():
            is_new[1:] |= np.diff(np.asarray(values.dictionary_encode().indices.fill_null(-1))) != 0
        starts = np.flatnonzero(is_new)
        firsts = {name: values.take(starts).to_pylist() for name, values in columns.items()}
        for row, segments in enumerate(np.split(self.segments, starts)[1:]):
            scene.strings.append(Strings.of_segments(self.name, self.vertices, segments))
            scene.strings[-1].attributes = {name: values[row] for name, values in firsts.items()}


@dataclass
class PointSet(Element):
    vertices: Points

    def add_to(self, scene: Scene) -> None:
        columns = self.columns(scene, True, len(self.vertices))
        scene.clouds.append(Cloud(self.name, self.vertices, [Field(*column) for column in columns.items()]))


@dataclass
class BlockModel(Element):
    """A grid is always whole, so the place of a block that is not there has no value in any attribute."""

    origin: Points
    axes: Points
    steps: list[Points]
    parents: Indices  # i, j and k of each block
    shares: Points | None = None  # the least and the greatest corner of each sub-block, from 0 to 1

    def add_to(self, scene: Scene) -> None:
        if not np.allclose(self.axes @ self.axes.T, np.identity(3), rtol=0, atol=1e-6):
            raise Refusal("its axes are not unit vectors at right angles", self.name)
        columns, is_kept = self.columns(scene, False, len(self.parents)), np.ones(len(self.parents), bool)
        if columns and self.shares is None:
            is_kept = np.any([np.asarray(values.is_valid()) for values in columns.values()], axis=0)
            scene.skipped["block with no value in any attribute"] += int((~is_kept).sum())
        parents = self.parents[is_kept].T
        least = np.column_stack([edges_of(steps)[at] for steps, at in zip(self.steps, parents, strict=True)])
        sizes = np.column_stack([steps[at] for steps, at in zip(self.steps, parents, strict=True)])
        if self.shares is not None:
            least, sizes = least + sizes * self.shares[:, :3], sizes * (self.shares[:, 3:] - self.shares[:, :3])
        fields = [Field(name, values.filter(is_kept)) for name, values in columns.items()]
        scene.clouds.append(Cloud(self.name, transformed(least + sizes / 2, self.axes, self.origin), fields, sizes))
        scene.clouds[-1].turn_to(self.axes)


def of_vertices(
    kind: str,
    name: str,
    attributes: list[Attribute],
    vertices: Points,
    geometry: Json,
    indices: Callable[[Any, int], Indices],
) -> Element:
    """`indices` reads an array of a width, by its reference in the geometry."""
    if kind == "Surface":
        return Surface(name, attributes, vertices, indices(geometry["triangles"], 3))
    if kind == "LineSet":
        return LineSet(name, attributes, vertices, indices(geometry["segments"], 2))
    return PointSet(name, attributes, vertices)


def edges_of(steps: Points) -> Points:
    """Even steps are multiplied, so that rounding does not add up."""
    return np.arange(len(steps) + 1) * steps[0] if len(steps) and np.ptp(steps) == 0 else np.append(0, np.cumsum(steps))


def cells_of(steps: list[Points], order: Order) -> Indices:
    """i, j and k of all the blocks."""
    shape = [len(each) for each in steps]
    numbers = np.arange(check_count(shape[0] * shape[1] * shape[2], "blocks"))
    return np.column_stack(np.unravel_index(numbers, shape, order))


def origin_of(*owners: Json) -> Points:
    return placed(np.zeros((1, 3)), *owners).reshape(3)


def placed(points: NDArray[Any], *owners: Json) -> Points:
    """By the element's own origin, and the project's."""
    for owner in owners:
        points = points.astype(np.float64) + np.array(owner.get("origin", (0, 0, 0)), np.float64)
    return points


def grid_surface(axes: Points, steps: list[Points], heights: NDArray[Any] | None) -> tuple[Points, Indices]:
    """Its corners go along u first, and each is raised along u × v."""
    check_count((len(steps[0]) + 1) * (len(steps[1]) + 1), "vertices")
    along_u, along_v = map(edges_of, steps)
    points = (along_u[None, :, None] * axes[0] + along_v[:, None, None] * axes[1]).reshape(-1, 3)
    if heights is not None:
        points = points + heights.reshape(len(points), 1) * np.cross(axes[0], axes[1])
    return points, grid_faces(len(along_v), len(along_u))
