import html
import io
import itertools
import os
import re
import shutil
import subprocess

import pandas as pd
import pyarrow.parquet as pq
import pytest

import landalloc
import landalloc_core as la
from landalloc.cli import main
from landalloc.render.table import Table
from landalloc.report import terminal
from landalloc.report.figures.selection import pictures
from landalloc.report.rebuild import Rebuilder
from landalloc.report.statistics.pairing import compare
from landalloc.report.statistics.pooling import cells_of
from landalloc.report.statistics.summary import summarise
from landalloc.report.statistics.tables import Tables
from landalloc.storage.views import opened
from processes import write_config
from support import rows_of, small_sweep

NAMES = ["<b>", "a_b & 5%", "=1+1", "$x^{$ [é] \\ 日|"]
GRID = "graph=path,village n=6,9 phi=0.5,1,2 instances=6 trials=200 cluster=inline"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    mechanisms = "mechanism=rsd,on_ca_rsd_star,ff_ct_rsd_star"
    return landalloc.sweep(
        *GRID.split(), mechanisms, out=tmp_path_factory.mktemp("run"), quiet=True
    )


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    folder = write_config(
        tmp_path_factory.mktemp("odd"), "def lot(i, rng):\n    return rng.permutation(i.m)"
    )
    (folder / "experiment").mkdir()
    for name in NAMES[:3]:
        (folder / f"mechanism/{name}.yaml").write_text("_target_: mine.lot\n_bound_: 0.99")
    (folder / "experiment/odd.yaml").write_text(f"mechanism: {NAMES[:3]}")
    grid = [
        "experiment=odd",
        "graph=path",
        "n=8",
        "phi=2",
        "instances=2",
        "cluster=inline",
        "trials=200",
    ]
    return landalloc.sweep(*grid, out=folder / "run", config_dir=folder, quiet=True)


def report(capsys, *arguments, code=0):
    assert main(["report", *map(str, arguments)]) == code
    return capsys.readouterr()


@pytest.mark.slow
def test_the_report_is_rebuilt_from_the_stored_rows_alone(run, tmp_path, capsys):
    shutil.copytree(run / "results", tmp_path / "results")
    shutil.copy(run / "manifest.json", tmp_path)
    report(capsys, tmp_path)
    for name in ("ratios.md", "ratios.tex", "comparisons.md", "gains.md"):
        assert (tmp_path / name).read_text() == (run / name).read_text()
    figures = {"ratio_by_phi", "ratio_by_n", "spread", "worst_rsd", "worst_on_ca_rsd_star"}
    figures.add("welfare_and_worst_off")
    assert {f"{f}.{kind}" for f in figures for kind in ("png", "pdf")} <= set(
        os.listdir(tmp_path / "figures")
    )
    assert not re.search(r'(src|href)="(?!data:|#)', (tmp_path / "report.html").read_text())


def test_comparisons_and_gains_equal_a_plain_computation(run):
    rows = rows_of(run)
    wide = rows.pivot(
        index=["phi", "instance_id", "replicate"], columns="mechanism", values="ratio"
    )
    with opened(run) as db:
        (compared,) = compare(db, cells_of(db), ["phi"])
        compared = compared.set_index(["mechanism", "against", "phi"])
        gains = summarise(db, ["mechanism"]).set_index("mechanism")
    for (one, other), phi in itertools.product(itertools.combinations(wide, 2), (0.5, 1, 2)):
        leads, row = (wide[one] - wide[other]).loc[phi], compared.loc[one, other, phi]
        reach = 2.570581836 * leads.groupby("replicate").mean().sem()
        assert (row.difference, row.difference_high) == pytest.approx(
            (leads.mean(), leads.mean() + reach)
        )
        assert row.wins + row.tied + row.losses == 24
        assert (leads > 0.08).sum() <= row.wins <= (leads > 0).sum()
    expected = rows.groupby("mechanism").leader_utility.mean()
    assert list(gains.leader_utility) == pytest.approx(list(expected), nan_ok=True)


@pytest.mark.slow
def test_group_intervals_cover_the_exact_mean(tmp_path):
    grid = "graph=path n=5 phi=0.5,2 mechanism=on_ca_rsd_star seed=range(200) instances=10"
    run = landalloc.sweep(
        *grid.split(), "trials=20,exact", "cluster=inline", out=tmp_path, report=False
    )
    truth = landalloc.query("select avg(ratio) from results where trials = 0", run).iloc[0, 0]
    with opened(run) as db:
        groups = summarise(db, ["seed", "trials"]).query("trials == 20")
    assert 0.91 <= ((groups.mean_low <= truth) & (truth <= groups.mean_high)).mean() <= 0.985
    rows = rows_of(run).pivot(index="instance_id", columns="trials")
    exact = rows.ratio[0]
    assert ((rows.ratio_low[20] <= exact) & (exact <= rows.ratio_high[20] + 1e-12)).mean() >= 0.95


def test_intervals_of_one_replicate_and_of_unproven_optima(tmp_path):
    grid = "family=single_edge n=6 phi=0.1,2 instances=1 trials=exact mechanism=rsd cluster=inline"
    with opened(landalloc.sweep(*grid.split(), out=tmp_path / "a", report=False)) as db:
        (row,) = summarise(db, ["mechanism"]).itertuples()
    assert (row.mean_low, row.mean_high) == pytest.approx((row.mean_ratio,) * 2)
    grid = "graph=voronoi n=60 phi=2 friendship=groups mechanism=rsd instances=3 time_limit=0.001"
    run = landalloc.sweep(*grid.split(), "cluster=inline", out=tmp_path / "b", report=False)
    with opened(run) as db:
        (row,) = summarise(db, ["mechanism"]).itertuples()
    rows = rows_of(run)
    assert row.unproven == 3
    assert row.mean_low - 1e-9 <= (rows.welfare_mean / rows.optimum_upper).mean() < row.mean_ratio


@pytest.mark.slow
def test_settings_that_move_together_are_shown_and_uneven_grids_draw_like_with_like(
    tmp_path, capsys
):
    small = ["graph=path", "phi=2", "instances=3", "trials=50", "cluster=inline", "mechanism=rsd"]
    zipped = ["n=6,8", "friend_fraction=0,1", "zip=[n,friend_fraction]"]
    run = landalloc.sweep(*small, *zipped, out=tmp_path, report=False)
    assert "| friend fraction |" in report(capsys, run, "--format", "markdown").out
    assert "also differ in friend_fraction" in report(capsys, run, "--rows", "n").out
    landalloc.sweep(*small, "n=8", "friend_fraction=0", out=run, report=False)
    assert "different mixes" in report(capsys, run, "--rows", "n").out
    with opened(run) as db:
        _, by_n = itertools.islice(pictures(Tables(db), Rebuilder(run, None), []), 2)
    friendless = rows_of(run).query("friend_fraction == 0").groupby("n").ratio.mean()
    assert list(by_n.figure.axes[0].lines[0].get_ydata()) == pytest.approx(list(friendless))
    assert "friend_fraction=0" in by_n.caption


def test_an_unfinished_run_and_a_graph_of_its_own_size_are_pointed_out(tmp_path, capsys):
    (tmp_path / "graph").mkdir()
    (tmp_path / "graph/ladder.yaml").write_text("_target_: networkx.ladder_graph")
    (tmp_path / "graph/cubic.yaml").write_text("_target_: networkx.random_regular_graph\nd: 3")
    grid = "graph=ladder,cubic n=6 phi=2 instances=2 mechanism=rsd trials=9 cluster=inline"
    run = landalloc.sweep(*grid.split(), out=tmp_path / "run", config_dir=tmp_path, report=False)
    assert set(rows_of(run).query("graph == 'cubic'").edges) == {9}
    (part,) = (run / "results").glob("*.parquet")
    pq.write_table(pq.read_table(part).slice(1), part)
    printed = report(capsys, run, "--format", "markdown").out
    assert "it has 3 of 4 rows" in printed
    assert "ladder sets its own size: 12 plots for n = 6" in printed


def test_a_setting_that_one_mechanism_skipped_is_drawn_for_none(tmp_path):
    run = small_sweep(tmp_path, "mechanism=rsd,sd_strategic n=4,12")
    with opened(run) as db:
        by_phi = next(pictures(Tables(db), Rebuilder(run, None), []))
    small = rows_of(run).query("n == 4").groupby("mechanism").ratio.mean()
    drawn = [y for line in by_phi.figure.axes[0].lines for y in line.get_ydata()]
    assert drawn == pytest.approx(list(small))
    assert "n=4" in by_phi.caption and "3 skipped" in by_phi.caption


@pytest.mark.parametrize("more", ["", ",rsd_star,on_ct_rsd,on_ca_rsd,ff_ct_rsd,two_approx"])
@pytest.mark.slow
def test_no_line_of_means_crosses_phi_1(tmp_path, more):
    run = small_sweep(tmp_path, f"mechanism=rsd{more} phi=0.2,0.5,1,2,4")
    with opened(run) as db:
        panels = next(pictures(Tables(db), Rebuilder(run, None), [])).figure.axes
    assert len(panels) == 1 + more.count(",")
    for panel in panels:
        pieces = [list(line.get_xdata()) for line in panel.lines if line.get_marker() == "o"]
        assert pieces == [[0.2, 0.5], [1], [2, 4]]


def test_groups_of_one_cell_get_the_intervals_that_pooled_ones_would(run):
    keys = ["graph", "n", "phi"]
    with opened(run) as db:
        tables = Tables(db)
        quick, slow = tables.summary, summarise(db, tables.keys)
        # Told of every cell twice, it cannot assume that a group is one cell.
        (pooled,) = compare(db, pd.concat([tables.cells] * 2), keys)
        pd.testing.assert_frame_equal(tables.comparisons().frame, pooled)
    pd.testing.assert_frame_equal(quick[list(slow)], slow)


def test_a_bound_is_drawn_only_where_it_holds(tmp_path):
    grid = "graph=path n=5 phi=0 mechanism=rsd,on_ca_rsd_star instances=2 cluster=inline"
    run = landalloc.sweep(*grid.split(), out=tmp_path, report=False)
    with opened(run) as db:
        (panel,) = next(pictures(Tables(db), Rebuilder(run, None), [])).figure.axes
    below, above, flat = (line.get_xydata() for line in panel.lines if line.is_dashed())
    assert below[:, 0].max() < 1 < above[:, 0].min()
    assert above[:, 1] == pytest.approx(1 / (2 * above[:, 0] + 2))
    assert flat.tolist() == [[0, 1 / 3]]


@pytest.mark.slow
def test_the_user_chooses_rows_columns_and_filters(run, capsys):
    choice = [
        "--rows",
        "mechanism",
        "--columns",
        "phi",
        "--where",
        "graph=village",
        "--where",
        "phi <> 1",
    ]
    printed = report(capsys, run, *choice, "--value", "worst_ratio", "--format", "csv")
    # Read as text, because pandas 2 may parse the last digit wrongly.
    table = pd.read_csv(io.StringIO(printed.out), index_col="mechanism", dtype=str)
    rows = rows_of(run).query("graph == 'village' and mechanism == 'rsd'")
    assert list(table) == ["φ=0.5", "φ=2"]
    assert float(table.loc["rsd", "φ=2"]) == rows[rows.phi == 2].ratio.min()
    assert "Pooled over n" in printed.err
    assert "did you mean 'graph'" in report(capsys, run, "--rows", "grahp", code=2).err
    assert "no rows match" in report(capsys, run, "--where", "n=6,7", code=2).err
    assert "rsd" in report(capsys, run, "--where", "valuation.p=0.2").out
    assert report(capsys, run, "--where", "size > 3", code=2).err.count("\n") == 1


@pytest.mark.slow
def test_odd_names_stay_text_and_a_violation_leads_the_page(odd_names, capsys):
    page = (odd_names / "report.html").read_text()
    assert all(f">{html.escape(name)}</td>" in page for name in NAMES[:3])
    assert "<b></" not in page and 'title="<b>' not in page
    assert "The conjectured bound of" in page and " is violated." in page
    assert "<mark>V2</mark>" in page
    assert page.index("Violated bounds") < page.index("<table>")
    assert set(pd.read_csv(odd_names / "ratios.csv").mechanism) == {"<b>", "a_b & 5%", "'=1+1"}
    assert r"a\_b \& 5\%" in (odd_names / "ratios.tex").read_text()
    assert r"\<b\>" in (odd_names / "ratios.md").read_text()
    assert "V2" in report(capsys, odd_names, "--columns", "phi").out
    report(capsys, odd_names)
    assert "--config-dir." in (odd_names / "report.html").read_text()
    assert len(list(odd_names.glob("figures/worst_*.png"))) == 3


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.slow
def test_the_latex_compiles(run, odd_names, tmp_path, capsys):
    odd = Table("odd", NAMES[3], pd.DataFrame({"graph": NAMES * 30, NAMES[3]: 0.5}), ["graph"])
    parts = [odd.latex(), *(p.read_text() for r in (run, odd_names) for p in r.glob("*.tex"))]
    parts.append(report(capsys, odd_names, "--columns", "phi", "--format", "latex").out)
    assert "textsuperscript" in parts[-1]
    body = "\n\n".join(parts)
    source = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "all.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]


BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
USE_THE_PAGE = """<script>
const part = document.querySelector("#ratios"), filter = part.querySelector("input");
const worst = [...part.querySelectorAll("th")].findIndex(head => head.textContent == "worst");
part.querySelectorAll("th")[worst].click();
filter.value = "village n=9"; filter.dispatchEvent(new Event("input"));
const shown = [...part.querySelectorAll("tbody tr:not([hidden])")];
onload = () => document.title = [...document.images].every(image => image.naturalWidth) + " " +
  shown.map(row => row.cells[worst].textContent).join(" ");
</script>"""


UNFOLD = """<script>
const part = document.querySelector("#ratios");
const state = () => [part.querySelectorAll("tbody tr:not([hidden])").length,
  part.querySelector("[role=status]").textContent];
const before = state();
part.querySelector(".unfold").click();
const bottom = document.querySelector("#chart").getBoundingClientRect().bottom + scrollY;
document.title = [...before, ...state(), bottom].join("|");
</script>"""


ON_A_PHONE = """<script>
document.body.style.width = "343px";
const box = document.querySelector("#ratios .wide").getBoundingClientRect();
const cell = document.querySelector("#ratios td.main"), at = cell.getBoundingClientRect();
document.title = [cell.textContent, at.left >= box.left && at.right <= box.right + 1].join(" ");
</script>"""


def title_in_a_browser(run, script, tmp_path):
    (tmp_path / "page.html").write_text((run / "report.html").read_text() + script)
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    flags += " --window-size=1366,768"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [BROWSER, *flags.split(), offline, f"--user-data-dir={tmp_path}/profile"]
    page = subprocess.check_output(
        [*command, (tmp_path / "page.html").as_uri()], text=True, timeout=120
    )
    return re.search("<title>(.*)</title>", page)[1]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.slow
def test_the_chart_fits_the_first_screen_and_a_long_table_says_what_it_folds(tmp_path):
    grid = "experiment=smoke", "phi=0.5,1,2", "instances=2", "cluster=inline"
    run = landalloc.sweep(*grid, out=tmp_path / "run", quiet=True)
    *states, bottom = title_in_a_browser(run, UNFOLD, tmp_path).split("|")
    assert states == ["10", "Showing 10 of 54 rows", "54", "54 rows"]
    assert float(bottom) < 650


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.slow
def test_the_page_sorts_and_filters_in_a_browser(run, tmp_path):
    images_load, *worst = title_in_a_browser(run, USE_THE_PAGE, tmp_path).split()
    table = pd.read_csv(run / "ratios.csv").query("graph == 'village' and n == 9")
    assert images_load == "true"
    assert worst == [f"{ratio:.3f}" for ratio in sorted(table.worst_ratio)]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.slow
def test_a_narrow_screen_shows_the_mean_before_any_scrolling(tmp_path, capsys):
    run = small_sweep(tmp_path / "run", "ties=random,first valuation.p=0.2,0.4 friend_fraction=0,1")
    report(capsys, run)
    mean = pd.read_csv(run / "ratios.csv").mean_ratio[0]
    assert title_in_a_browser(run, ON_A_PHONE, tmp_path) == f"{mean:.3f} true"


def test_a_pooled_screen_keeps_to_the_settings_that_its_lines_share(tmp_path, capsys, monkeypatch):
    small_sweep(tmp_path, "mechanism=rsd,on_ca_rsd graph=grid,path")
    small_sweep(tmp_path, "mechanism=rsd graph=star")
    monkeypatch.setattr(terminal, "MAX_LINES", 2)
    with opened(tmp_path) as db:
        screen = terminal.ratio_screen(Tables(db))
    shared = rows_of(tmp_path).query("mechanism == 'rsd' and graph != 'star'").ratio.mean()
    assert re.search(rf"^rsd +6 +2 +{shared:.3f} ", screen, re.M)
    assert "Only the settings that all lines share" in screen


def test_readers_leave_out_a_damaged_file_and_say_so(tmp_path, capsys):
    small_sweep(tmp_path)
    (tmp_path / "results/part-000001.parquet").write_bytes(b"PAR1 and no more")
    assert len(landalloc.load(tmp_path)) == 3
    assert "part-000001.parquet is damaged and left out" in capsys.readouterr().err


def test_a_row_whose_seed_now_gives_another_instance_is_not_rebuilt(tmp_path):
    row = rows_of(small_sweep(tmp_path)).iloc[0].to_dict() | {"instance_json": None, "replicate": 1}
    with pytest.raises(la.InputError, match="gives another instance"):
        Rebuilder(tmp_path, None).instance(row)
