"""Write a run's tables, figures and report.html."""

import base64
from collections.abc import Collection
from pathlib import Path

from ..model.specs import RunKind
from ..render.style import default_style
from ..storage.files import remove, replacing, write_text
from ..storage.manifest import read_manifest
from ..storage.notices import shown
from .figures.canvas import Picture, missing_letters
from .figures.selection import pictures
from .page.assembly import Image, page
from .reading import reading
from .rebuild import Rebuilder
from .records import save_records
from .statistics.overview import Panel, overview
from .statistics.tables import Tables
from .status import trouble_lines, troubles
from .terminal import claim_lines, metric_lines, ratio_screen

MEMORY = "1GB"
_PIXELS_TO_AN_INCH = 105  # on the page; the PNG files have more, to look sharp on dense screens
_DRAWN_BY_US = ("ratio_by_*", "spread.*", "welfare_and_worst_off.*", "worst_*", "metric_*")
OPTIONAL_FILES = (
    *(f"figures/{pattern}" for pattern in _DRAWN_BY_US),
    *(
        f"{table}.{suffix}"
        for table in ("claims", "comparisons", "gains")
        for suffix in ("csv", "md", "tex")
    ),
)
"""Patterns of the files that an earlier report may have left, and that a new one may lack."""


def build_report(
    run: Path, config_dir: Path | None = None, stored_code: bool | Collection[str] = False
) -> str:
    """Save the report in the run's folder, and return the text for the terminal."""
    manifest = read_manifest(run)
    with reading([run], memory=MEMORY) as (db, caveats, titles, _):
        tables = Tables(db, caveats=caveats, titles=titles)
        claims, trouble = tables.claims(), troubles(db)
        screen = [ratio_screen(tables), *metric_lines(tables), *trouble_lines(trouble)]
        if len(claims.frame):
            screen += claim_lines(claims.frame)
        made = [tables.ratios(), claims, tables.comparisons(), tables.gains()]
        rebuilder = Rebuilder(run, config_dir, stored_code)
        if manifest.kind is RunKind.SEARCH and (
            records := save_records(db, run, rebuilder, tables.names)
        ):
            screen, made = (
                [
                    records.terminal().rstrip(),
                    *tables.caveats,
                    *trouble_lines([*(one.sentence for one in tables.conjectures), *trouble]),
                ],
                [records, made[0]],
            )
        for table in made:
            for suffix, text in (("csv", table.csv), ("md", table.markdown), ("tex", table.latex)):
                if len(table.frame) or table.name == "ratios":
                    write_text(run / f"{table.name}.{suffix}", text())
                else:
                    remove(run / f"{table.name}.{suffix}")
        is_search = manifest.kind is RunKind.SEARCH
        panels = overview(tables.by_cell, tables.keys, tables.names, only_worst=is_search)
        images = _draw(run, tables, rebuilder, [] if is_search else panels)
        name = Path(shown(run.resolve())).name
        html = page(name, manifest, tables, made, panels, images, trouble)
    write_text(run / "report.html", html)
    return "\n".join([*screen, f"Tables and figures: {shown(run / 'report.html')}"])


def _draw(run: Path, tables: Tables, rebuilder: Rebuilder, panels: list[Panel]) -> list[Image]:
    """Save the figures, and remove those of an earlier report that are out of date."""
    images, current = [], set()
    with default_style(), missing_letters():
        for picture in pictures(tables, rebuilder, panels):
            images.append(_saved(picture, run))
            if picture.figure is not None or picture.keeps_files:
                current.add(picture.name)
    for old in (path for pattern in _DRAWN_BY_US for path in run.glob(f"figures/{pattern}")):
        if old.stem not in current:
            remove(old)
    return images


def _saved(picture: Picture, run: Path) -> Image:
    if picture.figure is None:
        return Image(picture.name, picture.caption, None, 0)
    path = run / "figures" / picture.name
    for suffix in ("png", "pdf"):
        with replacing(path.with_suffix(f".{suffix}")) as draft:
            picture.figure.savefig(draft, format=suffix, dpi=130)
    png = base64.b64encode(path.with_suffix(".png").read_bytes()).decode()
    width = round(_PIXELS_TO_AN_INCH * picture.figure.get_figwidth())
    return Image(picture.name, picture.caption, png, width)
