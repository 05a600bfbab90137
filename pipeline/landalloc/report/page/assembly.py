"""Put report.html together, with the answer first and the evidence beneath it."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from jinja2 import Environment, PackageLoader

from ...model.specs import RunKind
from ...render.table import Table
from ...storage.manifest import Manifest
from ..statistics.overview import Panel
from ..statistics.tables import Tables
from .findings import findings, headline, violations
from .head_to_head import HOW_TO_READ, matrices
from .lead_chart import lead_chart
from .sheet import sheet_of
from .side_by_side import side_by_side

ROWS_SHOWN_WHOLE, ROWS_BEFORE_THE_FOLD = 40, 10


class Image(NamedTuple):
    name: str
    caption: str
    png: str | None  # in base 64; None if the caption says why there is none
    width: int  # in pixels of the page


def page(
    name: str,
    manifest: Manifest,
    tables: Tables,
    made: Sequence[Table],
    panels: list[Panel],
    images: Sequence[Image],
    trouble: list[str],
) -> str:
    is_sweep = manifest.kind is RunKind.SWEEP
    templates = Environment(loader=PackageLoader("landalloc.report.page", "."), autoescape=True)
    return templates.get_template("report.html.jinja").render(
        name=name,
        manifest=manifest,
        config={k: json.dumps(v, ensure_ascii=False) for k, v in manifest.config.items()},
        caveats=tables.caveats,
        headline=headline(tables),
        findings=list(findings(tables)),
        trouble=trouble,
        violations=violations(tables),
        chart=lead_chart(
            panels, tables.styles, [one.title for one in tables.conjectures], tables.on_our_bounds
        ),
        side_by_side=side_by_side(tables) if is_sweep else None,
        matrices=list(matrices(tables)),
        how_to_read=HOW_TO_READ,
        sheets={table.name: sheet_of(table) for table in made if len(table.frame)},
        figures=[image for image in images if not image.name.startswith("worst_")],
        worst=[image for image in images if image.name.startswith("worst_")],
        shown_whole=ROWS_SHOWN_WHOLE,
        before_the_fold=ROWS_BEFORE_THE_FOLD,
    )
