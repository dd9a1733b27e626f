"""xpred export. The file takes its name only when it is whole."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..database import Connection
from ..report import Refusal, about, count
from .layers import Layer, fetch_layer

Writer = Callable[[list[Layer], BinaryIO], list[str]]  # returns what the format could not hold


def export(connection: Connection, sources: list[str], out: Path, origin: list[float] | None) -> list[str]:
    write: Writer = import_module(f"{__name__}.{out.suffix.lower()[1:]}").write
    connection.execute("SET TRANSACTION READ ONLY")
    layers = [fetch_layer(connection, source, number) for number, source in enumerate(sources, 1)]
    if len(srids := {srid for layer in layers for srid in layer.srids if srid}) > 1:
        raise Refusal(f"the SRIDs {' and '.join(map(str, sorted(srids)))} are mixed; make them one with ST_Transform")
    features = [feature for layer in layers for feature in layer.features]
    if not features:
        raise Refusal("there is no geometry to write", file=out)
    for feature in features if origin else []:
        feature.move(-np.array(origin))

    draft = out.with_name(f".{out.name}.{os.getpid()}")
    with about(out):
        try:
            with draft.open("wb") as file:
                notes = write(layers, file)
            draft.replace(out)
        finally:
            draft.unlink(missing_ok=True)
    notes += [f"{layer.name}: {note}" for layer in layers for note in layer.notes]
    return [*notes, f"wrote {count(len(features), 'row')} to {out}"]
