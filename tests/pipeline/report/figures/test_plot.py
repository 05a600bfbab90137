import json
import shutil
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import landalloc
import landalloc_core as la
from landalloc.cli import main
from landalloc.render.mechanism_styles import MAX_SERIES, styles_of
from landalloc.report.build import build_report
from landalloc.report.figures.curves import Appearance, curves
from landalloc.report.figures.points import points_of, roles_of
from landalloc.report.statistics.pooling import cells_of
from landalloc.report.statistics.tables import names_of
from made_up_results import database, grid, interval_of, row
from processes import write_config
from support import small_sweep

CODE = """
def hopeful(instance, rng, hope=1, mood="calm"):
    plots = rng.permutation(instance.m)[: instance.n]
    return sorted(plots) if rng.random() < hope else plots

def lot(instance, rng):
    return rng.permutation(instance.m)[: instance.n]
"""
GRID = """mechanism=hopeful,lot,ff_ct_rsd_star mechanism.hope=0,1 graph=path,star phi=0.5,2,4
    valuation.p=0.2,0.5 trials=5 metrics=envious"""
WHO = ["mechanism", "mechanism.hope"]


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    hopeful = "_bound_: 0.1\nhope: 1\nmood: calm"
    folder = tmp_path_factory.mktemp("mine")
    return write_config(folder, CODE, hopeful=hopeful, lot="_title_: $_Luck & co$")


@pytest.fixture(scope="module")
def run(mine):
    return small_sweep(mine / "run", GRID, mine)


def texts(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def command(capsys, *words, code=0):
    assert main([*map(str, words)]) == code
    return capsys.readouterr()


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 25))]
)
def test_any_figure_draws_and_saves_the_plain_means_and_names_what_it_pools(run, tmp_path, seed):
    rng = np.random.default_rng(seed)
    settings = ["phi", "graph", "valuation.p", "mechanism"]
    x, *others = map(str, rng.permutation(settings)[: rng.integers(1, 4)])
    y = str(rng.choice(["ratio", "envious", "gini"]))
    roles = {"x": x, "series": others[:1], "panels": others[1:]}
    figure = landalloc.plot(run, y=y, **roles, width="column", output=tmp_path / "a.csv")
    saved, rows = pd.read_csv(tmp_path / "a.csv"), landalloc.load(run)
    rows["valuation.p"] = rows["valuation_p"]
    keys = list(dict.fromkeys([x, *others, *WHO]))
    groups = rows.groupby(keys, dropna=False)
    saved = saved.sort_values(keys)
    assert list(saved[y]) == pytest.approx(list(groups[y].mean()))
    lows = [interval_of(part.to_dict("records"), y)[0] for _, part in groups]
    assert list(saved[f"{y}_low"]) == pytest.approx(np.clip(lows, 0 if y == "ratio" else None, 9))
    filled = (
        line
        for panel in figure.axes
        for line in panel.lines
        if line.get_marker() in [*"os^DvXP*<>pd"]
    )
    drawn = [at for line in filled if line.get_fillstyle() != "none" for at in line.get_ydata()]
    assert sorted(drawn) == pytest.approx(sorted(saved[y]))
    pooled = texts(figure).partition("Pooled over ")[2]
    for name in settings:
        assert (f"{name.replace('phi', 'φ')} (" in pooled) == (name not in keys)
    assert figure.get_figwidth() == 3.3
    for part in (*figure.texts, *figure.legends):
        box = part.get_window_extent()
        assert box.x0 >= 0 and box.x1 <= figure.bbox.x1 and box.y0 >= 0


def test_mechanisms_are_named_with_the_parameters_that_vary_and_never_pooled(run):
    names = ["FF-CT-RSD*", "hopeful (hope = 0)", "hopeful (hope = 1)", r"\$_Luck & co\$"]
    assert legend_of(landalloc.plot(run)) == [*names, "proven bound", "conjectured bound"]
    figure = landalloc.plot(run, series="graph", where={"mechanism": "hopeful"}, bounds=False)
    assert legend_of(figure)[:2] == ["hope = 0, path", "hope = 0, star"]
    figure = landalloc.plot(run, panels="graph,valuation,valuation.p", y="gini")
    assert figure.axes[0].get_title() == "path, binary (p = 0.2)"
    figure = landalloc.plot(run, where="mechanism.hope=1", labels={"hopeful": "H"}, y="gini")
    assert legend_of(figure) == ["H"]


def test_a_mechanism_without_the_parameter_on_x_is_a_level(run):
    figure = landalloc.plot(run, x="mechanism.hope", bounds=False)
    rows = landalloc.load(run)
    built_in, hopeful, _ = figure.axes[0].lines
    assert hopeful.get_xydata() == pytest.approx(
        rows.groupby("mechanism.hope").ratio.mean().reset_index().to_numpy()
    )
    assert built_in.get_ydata() == pytest.approx([rows.query("mechanism < 'g'").ratio.mean()] * 4)
    assert "A level line has no mechanism.hope." in texts(figure)


def test_series_differ_in_colour_and_in_grey_whatever_they_are():
    rng = np.random.default_rng(0)
    for count in [*range(1, MAX_SERIES + 1)] * 5:
        names = list(rng.choice([*la.MECHANISMS, *"abcdefgh", None], count))
        styles = styles_of(names)
        assert len({style.colour for style in styles}) == count
        assert len({style[1:] for style in styles}) == count
    for three in combinations(styles_of(["rsd", "on_ca_rsd_star", *"abc"]), 2):
        one, other = (np.array(matplotlib.colors.to_rgb(style.colour)) for style in three)
        assert np.linalg.norm(one - other) > 0.3


@pytest.mark.slow
def test_every_pdf_embeds_truetype_even_if_the_user_saves_it(run, tmp_path, capsys):
    command(capsys, "plot", run, *(f"-o{tmp_path}/a.{form}" for form in ("pdf", "svg", "png")))
    with matplotlib.rc_context({"pdf.fonttype": 3}):
        landalloc.plot(run).savefig(tmp_path / "b.pdf")
        landalloc.draw_map(la.generate(4), title="A").savefig(tmp_path / "c.pdf")
    for name in "abc":
        content = (tmp_path / f"{name}.pdf").read_bytes()
        assert b"/CIDFontType2" in content and b"/Type3" not in content
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Pooled over graph" in (tmp_path / "a.svg").read_text()
    assert len(pd.read_csv(tmp_path / "a.csv")) == 12


@pytest.mark.slow
def test_the_report_pools_no_parameters_and_shows_no_json(run, mine, tmp_path, monkeypatch):
    monkeypatch.setattr("landalloc.report.terminal.MAX_LINES", 2)
    copy = shutil.copytree(run, tmp_path / "run")
    screen, rows = build_report(copy, mine), landalloc.load(run)
    for hope, mean in rows.groupby("mechanism.hope").ratio.mean().items():
        line = next(
            one for one in screen.splitlines() if one.startswith(f"hopeful (hope = {hope:g})")
        )
        assert f" {mean:.3f} " in line
    page = (copy / "report.html").read_text().partition('<section id="again">')[0]
    shown = [screen, page, *(path.read_text() for path in copy.glob("*.[mt][de]*"))]
    assert not [text for text in shown if "calm" in text or "_params" in text]
    assert len(shown) == 8 and all("hopeful (hope = 1)" in text for text in shown)
    assert "mechanism_params" in pd.read_csv(copy / "ratios.csv")  # Scripts read this column.
    assert not [path for path in copy.glob("figures/*.pdf") if b"/Type3" in path.read_bytes()]


@pytest.mark.parametrize(
    "name", ["mechanism.hope", pytest.param("valuation.p", marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_setting_goes_by_the_name_under_which_it_was_swept(run, tmp_path, capsys, name):
    rows = landalloc.load(run).query("mechanism == 'hopeful'")
    means = rows.groupby(name.replace("valuation.", "valuation_")).ratio.mean()
    own, top = ("--where", "mechanism=hopeful"), means.index[-1]
    table = command(capsys, "report", run, "--rows", name, *own, "--format", "csv").out
    (tmp_path / "t.csv").write_text(table)
    by_name = pd.read_csv(tmp_path / "t.csv").groupby(name).mean_ratio.mean()
    assert list(by_name) == pytest.approx(list(means))
    assert f"{name}={top:g}" in command(capsys, "report", run, "--columns", name, *own).out
    for column in (name, f'"{name}"'):
        sql = f"select avg(ratio) from results where {column} = {top} and mechanism = 'hopeful'"
        assert landalloc.query(sql, run).iloc[0, 0] == pytest.approx(means[top])
    count = f"select sum(instances) from summary where {name} > 0.3 and '{name}' like '%.%'"
    command(capsys, "merge", run, "--where", f"{name} > 0.3", "--out", tmp_path / "part")
    kept = landalloc.load(tmp_path / "part")
    assert 0 < len(kept) == landalloc.query(count, run).iloc[0, 0] < len(landalloc.load(run))


@pytest.mark.slow
def test_a_table_by_mechanism_keeps_its_parameters_apart(run, capsys):
    for choice in (["--rows", "mechanism"], ["--rows", "n", "--columns", "mechanism"]):
        table = command(capsys, "report", run, *choice, "--format", "markdown").out
        assert "hopeful (hope = 0) |" in table and "hopeful (hope = 1) |" in table
        assert "Pooled over graph, phi, valuation.p." in table and "different mixes" not in table


def test_parameters_of_any_kind_stay_apart():
    values = [1, "1", None, True, 2**60, 2**60 + 1, [1], 'it\'s "x"']
    params = [json.dumps({'a"/b': one, "K": 1, "k": 2}) for one in values]
    db = database(grid(mechanism="mine", mechanism_params=params))
    roles = roles_of(cells_of(db), "phi", ["mechanism"], [])
    assert list(points_of(db, roles, "ratio")["instances"]) == [1] * len(values)
    assert sorted(cells_of(db).filter(regex=r"\.[kK]").iloc[0]) == [1, 2]


@pytest.mark.slow
def test_a_title_changes_no_row_and_follows_the_run(mine, tmp_path, capsys):
    folder = shutil.copytree(mine, tmp_path / "mine", ignore=shutil.ignore_patterns("run"))
    run = small_sweep(tmp_path / "run", "mechanism=lot,rsd", folder)
    (folder / "mechanism/lot.yaml").write_text("_target_: mine.lot\n_title_: RSD")
    before = landalloc.load(run)
    small_sweep(run, "mechanism=lot,rsd", folder)
    pd.testing.assert_frame_equal(landalloc.load(run), before)
    command(capsys, "merge", run, "--out", tmp_path / "merged")
    command(capsys, "sweep", "--like", run, "cluster=inline", "--out", tmp_path / "like")
    for name in ("run", "merged", "like"):
        assert legend_of(landalloc.plot(tmp_path / name)) == ["RSD [lot]", "RSD [rsd]"]


def test_runs_that_overlap_count_a_row_once_and_keep_other_code_apart(tmp_path):
    first = small_sweep(tmp_path / "a", "mechanism=rsd,lot", write_config(tmp_path, CODE, lot=""))
    write_config(
        tmp_path,
        CODE.replace(
            "return rng.permutation", "return rng.permutation(2) is None or rng.permutation"
        ),
    )
    second = small_sweep(tmp_path / "b", "mechanism=rsd,lot instances=5", tmp_path)
    landalloc.plot(first, second, output=tmp_path / "both.csv")
    points = pd.read_csv(tmp_path / "both.csv")
    assert sorted(points.instances[points.mechanism.str.startswith("lot (code ")]) == [3, 5]
    rsd = landalloc.load(second).query("mechanism == 'rsd'")
    assert points.ratio.iloc[-1] == pytest.approx(rsd.ratio.mean())


def test_rows_that_are_left_out_or_uneven_are_named_on_the_figure(tmp_path):
    run = small_sweep(tmp_path, "mechanism=rsd,sd_strategic n=4,12")
    said = texts(landalloc.plot(run))
    assert "Rows left out: 3 skipped." in said and "do not compare like with like" in said


def test_a_conjecture_is_drawn_at_each_phi_at_which_it_applies():
    own = {"mechanism": "lot", "sources": '{"mechanism": "1f"}'}
    bounds = {0.5: 0.3, 1.5: None, 2.0: 0.6, 4.0: 0.4}
    figure = figure_of([row(**own, phi=phi, bound=at) for phi, at in bounds.items()])
    lone, rest = (line for line in figure.axes[0].lines if line.get_linestyle() == ":")
    assert (lone.get_xydata().tolist(), lone.get_marker()) == ([[0.5, 0.3]], "_")
    assert rest.get_xydata().tolist() == [[2, 0.6], [4, 0.4]]


def figure_of(rows, x="phi"):
    db = database(rows)
    roles = roles_of(cells := cells_of(db), x, ["mechanism"], [])
    return curves(points_of(db, roles, "ratio"), roles, "ratio", names_of(cells), [], Appearance())


def test_a_floor_is_drawn_as_its_formula_only_if_that_gives_the_stored_bounds():
    for bounds, corners in (({2.0: 0.25, 4.0: 0.25}, 60), ({2.0: 0.04, 4.0: 0.07}, 2)):
        rows = [row(mechanism="ff_ct_rsd_star", phi=phi, bound=at) for phi, at in bounds.items()]
        (dashed,) = (line for line in figure_of(rows).axes[0].lines if line.is_dashed())
        assert list(dashed.get_ydata()[[0, -1]]) == list(bounds.values())
        assert len(dashed.get_ydata()) == corners


def test_numbers_stay_numbers_beside_null():
    params = [json.dumps({"k": k}) for k in (10, None, 2)]
    legend = legend_of(figure_of(grid(mechanism="a", mechanism_params=params)))
    assert legend == ["a (k = 2)", "a (k = 10)", "a (k = null)"]


@pytest.mark.slow
def test_null_keeps_the_mechanisms_without_a_parameter(run):
    for where in ("mechanism.hope=1,null", {"mechanism.hope": [1, None]}):
        assert len(legend_of(landalloc.plot(run, where=where, bounds=False))) == 3
    figure = landalloc.plot(run, where="mechanism=FF-CT-RSD*", labels={"lot": "L"}, y="gini")
    assert legend_of(figure) == ["FF-CT-RSD*"]


@pytest.mark.slow
def test_a_search_shows_the_worst_that_it_found(tmp_path, capsys):
    search = "mechanism=rsd n=3 phi=2 budget=5 restarts=3 cluster=inline"
    command(capsys, "worst-case", *search.split(), "--out", tmp_path)
    drawn = landalloc.plot(tmp_path, x="budget").axes[0].lines[0].get_xydata()
    assert drawn.tolist() == [[5, landalloc.load(tmp_path).ratio.min()]]
    assert "not the worst that it found" in texts(landalloc.plot(tmp_path, y="ratio"))


@pytest.mark.slow
def test_other_versions_of_a_metric_are_not_pooled(tmp_path):
    write_config(tmp_path, "def size(instance, plots, scale): return scale")
    (tmp_path / "metric").mkdir()
    (tmp_path / "metric/size.yaml").write_text("_target_: mine.size\nscale: 1")
    runs = [small_sweep(tmp_path / k, f"metrics=size metric.scale={k}", tmp_path) for k in "19"]
    with pytest.warns(match="other code or parameters"):
        lines = landalloc.plot(*runs, y="size").axes[0].lines
    assert [line.get_ydata()[0] for line in lines] == [1, 9]


def test_the_users_choices_of_axes_and_text_are_followed(run):
    words = {"xlabel": "$x", "ylabel": "y^{", "title": "T"}
    figure = landalloc.plot(
        run, logx=True, logy=True, intervals=False, width="85mm", height=4, **words
    )
    (panel,) = figure.axes
    assert (panel.get_xscale(), panel.get_yscale(), len(panel.collections)) == ("log", "log", 0)
    assert list(figure.get_size_inches()) == pytest.approx([85 / 25.4, 4])
    assert (panel.get_xlabel(), panel.get_ylabel()) == (r"\$x", "y^{")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--x mechanism.hop", "did you mean 'mechanism.hope'"),
        ("--x precision", "none of these rows has precision"),
        ("--y graph", "needs numbers"),
        ("--y rank", "metrics=rank"),
        ("--y phi", "cannot be y too"),
        ("--series phi", "named twice"),
        ("--x graph --logx", "cannot be logarithmic"),
        ("--x graph --series mechanism,phi,valuation.p,n --where phi=9", "no rows match phi=9"),
        ("--x n --series mechanism,phi,valuation.p,graph", "48 series, over 24"),
        ("--label hopefull=H", "did you mean 'hopeful'"),
        ("--label hopeful", "MECHANISM=TEXT"),
        ("--width 85", "8.5cm"),
        ("--height 1.5 --width 2", "needs a height of"),
        ("-o a.jpg", "end it in .pdf"),
        ("-o values.pdf", "would replace values.csv"),
    ],
)
@pytest.mark.slow
def test_a_bad_choice_gets_one_line_and_writes_nothing(
    run, tmp_path, capsys, monkeypatch, words, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "values.csv").write_text("buyer,plot\n")
    error = command(capsys, "plot", run, *words.split(), code=2).err
    assert message in error and error.count("\n") == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["buyer,plot\n"]
