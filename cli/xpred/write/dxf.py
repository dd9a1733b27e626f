"""
DXF R12, which all mining programs read: 3DFACEs, 3D polylines and points.

It is written here because ezdxf's streaming writer rounds to six decimals, and its document would hold an object for
each face. Each row has a layer of its own, since that is all that keeps loose faces apart.
"""

import re
from collections.abc import Iterator
from typing import BinaryIO

from ..report import count
from .layers import Feature, Layer

MOST_LAYERS = 10_000  # from one source; beyond that its rows share one
MOST_NAME_CHARACTERS = 200
NOT_IN_A_NAME = re.compile(r'[<>/\\":;?*|=`,\x00-\x1f\x7f-\x9f\U00010000-\U0010ffff]')
POINT = "10\n{!r}\n20\n{!r}\n30\n{!r}\n"
CORNERS = "".join(
    f"1{i}\n{{{3 * c}!r}}\n2{i}\n{{{3 * c + 1}!r}}\n3{i}\n{{{3 * c + 2}!r}}\n" for i, c in enumerate((0, 1, 2, 2))
)
HEADER = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1252\n0\nENDSEC\n"
LAYER = "0\nLAYER\n2\n{}\n70\n0\n62\n{}\n6\nCONTINUOUS\n"


def entities_of(feature: Feature, layer: str) -> Iterator[str]:
    on_layer = f"8\n{layer}\n"
    for corners in feature.triangles.reshape(-1, 9).tolist():
        yield "0\n3DFACE\n" + on_layer + CORNERS.format(*corners)
    for line in feature.lines:
        yield "0\nPOLYLINE\n" + on_layer + "66\n1\n" + POINT.format(0.0, 0.0, 0.0) + "70\n8\n"
        yield from ("0\nVERTEX\n" + on_layer + POINT.format(*point) + "70\n32\n" for point in line.tolist())
        yield "0\nSEQEND\n" + on_layer
    yield from ("0\nPOINT\n" + on_layer + POINT.format(*point) for point in feature.points.tolist())


def write(layers: list[Layer], file: BinaryIO) -> list[str]:
    placed, notes, changed = [], [], 0
    copies: dict[str, int] = {}  # of each layer of faces, in lower case
    for layer in layers:
        is_shared = len(layer.features) > MOST_LAYERS
        notes += [f"{layer.name}: its {len(layer.features):,} rows share one layer"] * is_shared
        for feature in layer.features:
            label = layer.name if is_shared else feature.label
            name = stem = NOT_IN_A_NAME.sub("_", label).strip()[:MOST_NAME_CHARACTERS] or "_"
            if len(feature.triangles) and not is_shared:
                while name.casefold() in copies:
                    copies[stem.casefold()] += 1
                    name = f"{stem}_{copies[stem.casefold()]}"
                copies[name.casefold()] = 1
            changed += name != label
            placed.append((feature, name))

    def put(text: str) -> None:
        file.write(
            text.encode("ascii")
            if text.isascii()
            else re.sub(r"[^\0-\x7f]", lambda c: f"\\U+{ord(c[0]):04X}", text).encode()
        )

    names = {name.casefold(): name for _, name in placed}.values()
    put(HEADER + f"0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nLAYER\n70\n{min(len(names), 32767)}\n")
    put("".join(LAYER.format(name, 1 + i % 6) for i, name in enumerate(names)))
    put("0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")
    for feature, name in placed:
        put("".join(entities_of(feature, name)))
    put("0\nENDSEC\n0\nEOF\n")
    return notes + [f"{count(changed, 'name')} changed, to be layers that are valid and distinct"] * bool(changed)
