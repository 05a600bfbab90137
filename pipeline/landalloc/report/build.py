"""Write a run's tables, figures and report.html."""

import base64
import json
import warnings
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from ..model.specs import RunKind
from ..render.maps import default_style
from ..storage.files import replacing, write_text
from ..storage.manifest import read_manifest
from ..storage.notices import shown
from .caveats import caveats
from .data import opened
from .figures import Picture, pictures
from .findings import findings, violations
from .rebuild import Rebuilder
from .records import save_records
from .status import trouble_lines, troubles
from .tables import Tables
from .terminal import claim_lines, ratio_screen

MEMORY = "1GB"
ROWS_IN_THE_PAGE = 2000
_DRAWN_BY_US = ("ratio_by_*", "spread.*", "worst_*")
OPTIONAL_FILES = (
    *(f"figures/{pattern}" for pattern in _DRAWN_BY_US),
    *(
        f"{table}.{suffix}"
        for table in ("claims", "comparisons", "gains")
        for suffix in ("csv", "md", "tex")
    ),
)
"""What an earlier report may have left that a new one lacks."""


def build_report(run: Path, config_dir: Path | None = None) -> str:
    """Save the report in the run's folder, and return the text for the terminal."""
    manifest = read_manifest(run)
    with opened([run], MEMORY) as db:
        tables = Tables(db, caveats=caveats(db, manifest))
        claims, trouble = tables.claims(), troubles(db)
        screen = [ratio_screen(tables), *trouble_lines(trouble)]
        if len(claims.frame):
            screen += claim_lines(claims.frame)
        made = [tables.ratios(), claims, tables.comparisons(), tables.gains()]
        rebuilder = Rebuilder(run, config_dir)
        if manifest.kind is RunKind.SEARCH and (records := save_records(db, run, rebuilder)):
            screen, made = (
                [records.terminal().rstrip(), *tables.caveats, *trouble_lines(trouble)],
                [records, made[0]],
            )
        for table in made:
            for suffix, text in (("csv", table.csv), ("md", table.markdown), ("tex", table.latex)):
                if len(table.frame) or table.name == "ratios":
                    write_text(run / f"{table.name}.{suffix}", text())
                else:
                    (run / f"{table.name}.{suffix}").unlink(missing_ok=True)
        with default_style():
            figures = [_saved(one, run) for one in pictures(tables, rebuilder)]
        current = {figure["name"] for figure in figures if figure["has_files"]}
        for old in (path for pattern in _DRAWN_BY_US for path in run.glob(f"figures/{pattern}")):
            if old.stem not in current:
                old.unlink()
        templates = Environment(loader=PackageLoader("landalloc.report", "."), autoescape=True)
        page = templates.get_template("report.html.jinja").render(
            name=Path(shown(run.resolve())).name,
            manifest=manifest,
            config={k: json.dumps(v, ensure_ascii=False) for k, v in manifest.config.items()},
            caveats=tables.caveats,
            findings=list(findings(tables)),
            violations=violations(tables),
            trouble=trouble,
            tables=[
                (t, len(t.frame), *t.head(ROWS_IN_THE_PAGE).entries()) for t in made if len(t.frame)
            ],
            figures=figures,
        )
    write_text(run / "report.html", page)
    return "\n".join([*screen, f"Tables and figures: {shown(run / 'report.html')}"])


def _saved(picture: Picture, run: Path) -> dict[str, Any]:
    image, path = None, run / "figures" / picture.name
    if picture.figure is not None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            for suffix in ("png", "pdf"):
                with replacing(path.with_suffix(f".{suffix}")) as draft:
                    picture.figure.savefig(draft, format=suffix, dpi=130)
        image = base64.b64encode(path.with_suffix(".png").read_bytes()).decode()
    has_files = picture.figure is not None or picture.keeps_files
    return {
        "name": picture.name,
        "caption": picture.caption,
        "image": image,
        "has_files": has_files,
    }
