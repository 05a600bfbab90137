"""The views that the page derives from the summaries, against plain computations on the rows."""

import re

import pytest

import landalloc
from landalloc.cli import main
from landalloc.report.figures.worst_off import worst_off
from landalloc.report.page.findings import findings
from landalloc.report.page.head_to_head import matrices
from landalloc.report.page.lead_chart import lead_chart
from landalloc.report.page.side_by_side import side_by_side
from landalloc.report.statistics.overview import overview
from landalloc.report.statistics.tables import Tables
from landalloc.storage.views import opened
from support import rows_of, small_sweep

pytestmark = pytest.mark.slow  # Their shared run draws a whole report.
NAMES = {"rsd": "RSD", "on_ca_rsd_star": "On-CA-RSD*", "sd_strategic": "SD"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """SD skips n = 12, and one of the tie rules leaves On-CA-RSD* without a bound."""
    grid = f"mechanism={','.join(NAMES)} graph=path n=4,12 phi=0.5,2 ties=random,first instances=3"
    out = tmp_path_factory.mktemp("page")
    return landalloc.sweep(*grid.split(), "trials=auto", "cluster=inline", out=out, quiet=True)


@pytest.fixture(scope="module")
def tables(run):
    with opened(run) as db:
        yield Tables(db)


def chart_of(run):
    with opened(run) as db:
        tables = Tables(db)
        return lead_chart(overview(tables.by_cell, tables.keys, tables.names), tables.styles)


def test_the_answer_comes_first_and_every_link_has_its_section(run):
    page = (run / "report.html").read_text()
    ids = re.findall(r' id="([\w-]+)"', page)
    assert ids[:5] == ["chart", "findings", "trouble", "side-by-side", "ratios"]
    assert set(re.findall(r'href="#([\w-]+)"', page)) == {*ids[3:]}
    sheets = page.split('<div class="sheet"')[1:]
    assert len(sheets) == 6
    for sheet in sheets:
        headings = re.findall(r"<th\b[^>]*>(.*?)</th>", sheet)
        assert len(set(headings)) == len(headings) > 1
        assert f">{sheet.count('<tr>') - 1} rows<" in sheet


def test_the_chart_pools_only_what_all_mechanisms_measured(run):
    chart, rows = chart_of(run), rows_of(run).query("n == 4")
    for (title, bars), phi in zip(chart.panels, (0.5, 2), strict=True):
        bars = {bar.title: bar for bar in bars}
        assert title == f"φ = {phi}"
        for name, ratios in rows[rows.phi == phi].groupby("mechanism").ratio:
            bar = bars[NAMES[name]]
            assert (bar.mean, bar.worst) == pytest.approx((ratios.mean(), ratios.min()))
        assert (bars["SD"].marks, bars["RSD"].marks) == ("S6", "")
        partly = bars["On-CA-RSD*"]
        assert (partly.bound_of_all, partly.bound_of_some) == (0, rows[rows.phi == phi].bound.max())
    assert "n=4, pooled over ties (first, random)" in chart.notes[0]


def test_more_replicates_do_not_tilt_a_mean_and_other_settings_are_marked(tmp_path):
    small_sweep(tmp_path, "mechanism=rsd,on_ca_rsd graph=path,star")
    small_sweep(tmp_path, "mechanism=rsd graph=star instances=9")
    small_sweep(tmp_path, "mechanism=two_approx graph=grid")
    ((_, bars),) = chart_of(tmp_path).panels
    rsd = rows_of(tmp_path).query("mechanism == 'rsd'").groupby("graph").ratio.mean()
    assert {bar.title: bar.mean for bar in bars}["RSD"] == pytest.approx(rsd.mean())
    assert [bar.marks for bar in bars] == ["", "", "†"]
    assert bars[-1].bound_of_all == 0.5


def test_side_by_side_has_each_cell_once(run, tables):
    sheet = side_by_side(tables)
    means = rows_of(run).groupby(["n", "phi", "ties", "mechanism"]).ratio.mean()
    assert sheet.headings == ["graph", "n", "φ", "ties", "On-CA-RSD*", "RSD", "SD"]
    assert len(sheet.rows) == sheet.total == 8
    for _, n, phi, ties, *entries in sheet.rows:
        expected = means.loc[int(n.text), float(phi.text), ties.text]
        assert [e.text for e in entries] == [f"{x:.3f}".replace("nan", "-") for x in expected]
        assert entries[-1].marks == "S3" * (n.text == "12")
        assert {e.text for e in entries if e.look == "best"} == {f"{expected.max():.3f}"}


def test_a_matrix_pairs_the_instances_that_both_ran(run, tables):
    rows = rows_of(run).replace({"mechanism": NAMES})
    for matrix, phi in zip(matrices(tables), (0.5, 2), strict=True):
        wide = rows[rows.phi == phi].pivot(
            index=["instance_id", "ties"], columns="mechanism", values="ratio"
        )
        for name, *entries in matrix.rows:
            for other, entry in zip(matrix.headings[1:], entries, strict=True):
                lead = (wide[name.text] - wide[other]).mean()
                assert float(entry.text or 0) == pytest.approx(lead, abs=5.1e-4)
        assert "Each has 6 to 12 instances" in matrix.notes[0]


def test_the_worst_off_agent_is_drawn_against_welfare(run, tables):
    picture = worst_off(overview(tables.by_cell, tables.keys, tables.names), tables.styles)
    rows = rows_of(run).query("n == 4 and phi == 2")
    expected = rows.groupby("mechanism")[["ratio", "min_expected_utility"]].mean()
    points = [value for line in picture.figure.axes[1].lines for value in line.get_xydata()[0]]
    assert points == pytest.approx(list(expected.to_numpy().flat))


def test_the_findings_and_the_maps_name_the_extreme_rows(run, tables):
    rows, said = rows_of(run), " ".join(findings(tables))
    closest = rows.loc[(rows.ratio - rows.bound).idxmin()]
    assert f"The lowest is {rows.ratio.min():.3f}" in said
    assert f"is {closest.ratio:.3f} against {closest.bound:.3f}" in said
    ranked = rows.sort_values(["ratio", "cell_id", "replicate"])
    for row in ranked.drop_duplicates("mechanism").itertuples():
        assert (
            f"{row.ratio:.3f}, on instance {row.instance_id}" in (run / "report.html").read_text()
        )


def test_a_search_shows_each_worst_instance_and_no_means(tmp_path):
    search = "n=3 phi=0.5,2 mechanism=rsd,rsd_star budget=5 restarts=1 cluster=inline"
    assert main(["worst-case", *search.split(), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    drawn = re.findall(r"<title>mean -, worst ([\d.]+)", page)
    assert sorted(drawn) == sorted(f"{ratio:.3f}" for ratio in rows_of(tmp_path).ratio)
    assert "only the settings" not in page.lower()
