"""Makes the dashboard in an empty Superset, on the views of views.sql."""

import json
import os
from typing import Any

from superset.app import create_app

Json = dict[str, Any]


def metric(label: str, sql: str) -> Json:
    return {"expressionType": "SQL", "label": label, "sqlExpression": sql, "hasCustomLabel": True}


def table(by: list[str], *metrics: Json, order: Json) -> Json:
    return {"viz_type": "table", "groupby": by, "metrics": metrics, "timeseries_limit_metric": order, "row_limit": 1000}


def grade_map(across: str, up: str) -> Json:
    axes = {"x_axis": across, "groupby": up, "sort_x_axis": "alpha_asc", "sort_y_axis": "alpha_asc"}
    looks = {
        "linear_color_scheme": "schemeYlOrRd",
        "show_legend": True,
        "legend_type": "continuous",
        "y_axis_format": ".2f",
    }
    return (
        {
            "viz_type": "heatmap_v2",
            "metric": GRADE,
            "row_limit": 10000,
            "bottom_margin": 25,
            "normalize_across": "heatmap",
        }
        | axes
        | looks
    )


METRES, GAP = metric("metres", "sum(metres)"), metric("metres", "min(metres)")
TONNES, GRADE = metric("tonnes", "sum(tonnes)"), metric("grade", "sum(tonnes * grade) / sum(tonnes)")
BARS = {"viz_type": "echarts_timeseries_bar", "xAxisForceCategorical": True, "show_legend": False}
PLAIN_NUMBERS = {
    "tonnes": {"d3NumberFormat": ",.0f"},
    "grade": {"d3NumberFormat": ".2f"},
    "metres": {"d3NumberFormat": ".2f"},
}

# Each row's charts: a title, a view, a width in twelfths, and Superset's parameters.
ROWS: list[list[tuple[str, str, int, Json]]] = [
    [
        ("Ore metres", "ore_metres", 3, {"viz_type": "big_number_total", "metric": METRES, "y_axis_format": ",.1f"}),
        ("Ore metres by body", "ore_metres", 9, BARS | {"x_axis": "body", "metrics": [METRES]}),
    ],
    [
        ("Kriged grade in plan", "ore_blocks", 5, grade_map("easting", "northing")),
        ("Kriged grade on section 7000300 N", "section", 7, grade_map("easting", "bench")),
    ],
    [
        ("Tonnes and grade by bench", "ore_blocks", 6, table(["bench"], TONNES, GRADE, order=metric("level", "max(bench)")) | {"order_desc": True}),
        ("Holes within 20 m", "close_holes", 6, table(["hole", "other_hole"], GAP, order=GAP) | {"order_desc": False}),
    ],
]  # fmt: skip


def layout_of(charts: dict[str, Any]) -> Json:
    parents, rows = ["ROOT_ID", "GRID_ID"], [f"ROW-{i}" for i in range(len(ROWS))]
    nodes: list[Json] = [
        {"id": "ROOT_ID", "type": "ROOT", "children": ["GRID_ID"]},
        {"id": "GRID_ID", "type": "GRID", "children": rows, "parents": parents[:1]},
    ]
    for name, row in zip(rows, ROWS, strict=True):
        cells = [
            {
                "id": f"CHART-{charts[title].id}",
                "type": "CHART",
                "children": [],
                "parents": [*parents, name],
                "meta": {"chartId": charts[title].id, "width": width, "height": 40},
            }
            for title, _, width, _ in row
        ]
        own = {"id": name, "type": "ROW", "parents": parents, "meta": {"background": "BACKGROUND_TRANSPARENT"}}
        nodes += [own | {"children": [cell["id"] for cell in cells]}, *cells]
    return {"DASHBOARD_VERSION_KEY": "v2"} | {node["id"]: node for node in nodes}


def hole_filter(holes: Any, excluded: list[int]) -> Json:
    return {
        "id": "NATIVE_FILTER-hole",
        "type": "NATIVE_FILTER",
        "name": "Hole",
        "filterType": "filter_select",
        "targets": [{"datasetId": holes.id, "column": {"name": "hole"}}],
        "controlValues": {"multiSelect": True},
        "defaultDataMask": {"extraFormData": {}, "filterState": {}},
        "cascadeParentIds": [],
        "scope": {"rootPath": ["ROOT_ID"], "excluded": excluded},
    }


def build() -> None:
    """Superset's models can be imported only once it has an application."""
    from superset import db, security_manager
    from superset.connectors.sqla.models import SqlaTable
    from superset.models.core import Database
    from superset.models.dashboard import Dashboard
    from superset.models.slice import Slice

    uri = f"postgresql+psycopg2://dashboard@/postgres?host={os.environ['PGHOST']}"
    database, views, charts = Database(database_name="Mine", sqlalchemy_uri=uri), {}, {}
    for name in ("ore_metres", "ore_blocks", "section", "close_holes", "holes"):
        views[name] = SqlaTable(table_name=name, schema="public", database=database)
        db.session.add(views[name])
        db.session.flush()
        views[name].fetch_metadata()
    for title, name, _, parameters in (chart for row in ROWS for chart in row):
        charts[title] = Slice(
            slice_name=title,
            viz_type=parameters["viz_type"],
            datasource_type="table",
            datasource_id=views[name].id,
            params=json.dumps(parameters | {"datasource": f"{views[name].id}__table", "column_config": PLAIN_NUMBERS}),
        )
        db.session.add(charts[title])
    db.session.flush()
    of_blocks = [charts[title].id for row in ROWS for title, name, *_ in row if name in ("ore_blocks", "section")]
    filters = [hole_filter(views["holes"], of_blocks)]
    dashboard = Dashboard(dashboard_title="The demo's mine", slug="mine", published=True, slices=list(charts.values()))
    dashboard.position_json = json.dumps(layout_of(charts))
    dashboard.json_metadata = json.dumps({"native_filter_configuration": filters})
    db.session.add(dashboard)
    for view in views.values():
        access = security_manager.add_permission_view_menu("datasource_access", view.get_perm())
        security_manager.add_permission_role(security_manager.get_public_role(), access)
    db.session.commit()


if __name__ == "__main__":
    with create_app().app_context():
        build()
