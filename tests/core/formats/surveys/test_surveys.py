"""Exports of online forms, and the choice between layouts."""

import io
import zipfile
from pathlib import Path

import pytest

import landalloc_core as la
from landalloc_core.formats import Importer

RANKED = {
    "Ilse": {"Brook": 1, "Copse": 0.5, "Dell": 0},
    "Joao": {"Brook": 0, "Copse": 1, "Dell": 0.5},
}
NOW = "5/4/2026 9:14:05"
MICROSOFT = "Id,Start time,Completion time,Email,Name,Last modified time"
ANONYMOUS = f"1,{NOW},{NOW},anonymous,,"
QUALTRICS = f"""StartDate,Status,IPAddress,Duration (in seconds),Finished,ResponseId,\
RecipientFirstName,LocationLatitude,Q1,Q2_1,Q2_2,Q2_3,Q3
Start Date,Response Type,IP Address,Duration (in seconds),Finished,Response ID,\
Recipient First Name,Location Latitude,What is your name?,Rank them - 1 is best - Brook,\
Rank them - 1 is best - Copse,Rank them - 1 is best - Dell,Years on the waiting list
"{{""ImportId"":""startDate""}}",a,b,c,d,e,f,g,h,i,j,k,l
{NOW},Survey Preview,,9,True,R_0,,,test,1,2,3,1
{NOW},IP Address,*,61,True,R_1,,2.5,Ilse,1,2,3,2
{NOW},IP Address,*,3,False,R_2,,,Kemal,,,,
{NOW},IP Address,*,45,True,R_3,,1.5,Joao,3,1,2,1
""".replace("\\\n", "")


def read(save, text, **options):
    importer = Importer(**{"scale": "ranks"} | options)
    found = importer.instance(save("v.csv", text))
    rows = (dict(zip(found.plots, row)) for row in found.values.tolist())
    return dict(zip(found.agents, rows)), found, importer


@pytest.mark.parametrize(
    "text",
    [
        QUALTRICS,
        f"Timestamp,Order [Brook],Order [Copse],Order [Dell],What is your name?,Age,I agree\n"
        f"{NOW},1,2,3,Ilse,2,Yes\n{NOW},3,1,2,Joao,3,Yes\n",
        "Zeitstempel,Wie heißt du?,Rang [Brook],Rang [Copse],Rang [Dell],Kinder,Sonst noch etwas?\n"
        "04.05.2026 09:14:05,Ilse,1,2,3,2,\n04.05.2026 09:15:05,Joao,3,1,2,1,Nein danke\n",
        f"Timestamp,Name,Pick [1st choice],Pick [2nd choice],Pick [3rd choice]\n"
        f"{NOW},Ilse,Brook,Copse,Dell\n{NOW},Joao,Copse,Dell,Brook\n",
        f"Timestamp,Name,What is your first choice?,What is your second choice?,Any comments?\n"
        f"{NOW},Ilse,Brook,Copse,\n{NOW},Joao,Copse,Dell,none\n",
        f"Timestamp,Name,How do you rank Brook?,How do you rank Copse?,How do you rank Dell?,"
        f"How many children do you have?\n{NOW},Ilse,1,2,3,2\n{NOW},Joao,3,1,2,1\n",
        f"{MICROSOFT},Your name,Brook,Copse,Dell,Anything else?\n"
        f"{ANONYMOUS},Ilse,First,Second,Third,\n{ANONYMOUS},Joao,3rd,1st,2nd,\n",
        f"{MICROSOFT},Name1,Rank each plot.Brook,Rank each plot.Copse,Rank each plot.Dell\n"
        f"{ANONYMOUS},Ilse,1 (best),2,3\n{ANONYMOUS},Joao,3,1 (best),2\n",
        f"{MICROSOFT},Who are you?,Plots,Household size\n"
        f"{ANONYMOUS},Ilse,Brook;Copse;Dell;,2\n{ANONYMOUS},Joao,Copse;Dell;Brook;,3\n",
        "Name,Ranking\nIlse,Brook > Copse > Dell\nJoao,Copse > Dell\n",
        'Name,Ranking\nIlse,"Brook, Copse, Dell"\nJoao,"Copse, Dell, Brook"\n',
        "Name,1,2,3\nIlse,Brook,Copse,Dell\nJoao,Copse,Dell,N/A\n",
        "2nd choice,Household,1st choice,Years\nCopse,Ilse,Brook,1\nDell,Joao,Copse,2\n",
        "Name,Priority 1,Priority 2,Priority 3\nIlse,Brook,Copse,no preference\nJoao,Copse,Dell,\n",
        "Name,Village,Brook,Copse,Dell,Bemerkung\nIlse,Upper,1,2,-,\nJoao,Lower,n/a,1,2,am Bach\n",
        "Plot,Area,Ilse,Joao\nBrook,300,1,3\nCopse,250,2,1\nDell,400,3,2\n",
        f"Timestamp,buyer,plot,rank,score\n{NOW},Ilse,Brook,1,9\n{NOW},Ilse,Copse,2,4\n"
        f"{NOW},Joao,Copse,1,7\n{NOW},Joao,Dell,2,3\n",
        "Name,Top choice,Second choice,3rd choice\nIlse,Brook,Copse,Dell\nJoao,Copse,Dell,Brook\n",
        "Name,1. Wahl,2. Wahl,Bemerkungen\nIlse,Brook,Copse,\nJoao,Copse,Dell,\n",
        'Name,Ranking\nIlse,"1. Brook, 2. Copse, 3. Dell"\nJoao,"1. Copse, 2. Dell"\n',
        "Aikaleima,Nimi,Brook,Copse,Dell\n4.5.2026 klo 9.14.05,Ilse,1,2,3\n"
        "4.5.2026 klo 9.15.05,Joao,3,1,2\n",
        "Name,Brook,Copse,Dell,Current plot,Who would you NOT like to live next to?\n"
        "Ilse,1,2,3,2,Joao\nJoao,3,1,2,1,Ilse\n",
        "ID,Startzeit,Endzeit,E-Mail,Name,Zeitpunkt der Änderung,Brook,Copse,Dell\n"
        f"1,{NOW},{NOW},anonymous,Ilse,,1,2,3\n2,{NOW},{NOW},anonymous,Joao,,3,1,2\n",
    ],
    ids=range(23),
)
def test_each_export_gives_the_same_village_and_every_column_a_role(save, text):
    values, _, importer = read(save, text)
    assert values == RANKED
    assert (
        sum(len(headings) for _, headings in importer.roles) == text.split("\n")[0].count(",") + 1
    )


@pytest.mark.parametrize(
    "plots",
    [
        "I (north),II,III",
        "A1,A2,B1",
        "Close to tap,B,C",
        "NW,NO,SO",
        "A,Date,Dell (sold?)",
        "A,B,Elm",
    ],
)
def test_no_plot_is_lost_for_its_name_or_because_nobody_scored_it(save, plots):
    values = read(save, f"Timestamp,Name,{plots}\n{NOW},Ilse,1,2,{'3' * ('Elm' not in plots)}\n")[0]
    assert list(values["Ilse"]) == plots.split(",")


def test_the_map_says_which_doubtful_columns_are_plots(save):
    files = (
        save("v.csv", "Name,Fig,Date,Age\nIlse,1,0,1\n"),
        save("b.csv", ",from,to\n0,Fig,Date\n"),
    )
    found = Importer().instance(*files)
    assert (found.plots, found.edges) == (("Fig", "Date"), ((0, 1),))


def test_first_and_last_names_are_joined_and_labelled_scores_are_read(save):
    text = "First name,Last name,A,B\nIlse,Berg,5 - very good,1 = poor\nIlse,Dahl,3,5\n"
    assert read(save, text, scale="1-5")[0] == {
        "Ilse Berg": {"A": 1, "B": 0},
        "Ilse Dahl": {"A": 0.5, "B": 1},
    }


@pytest.mark.parametrize(
    ("text", "message", "settled_by"),
    [
        (
            f"Timestamp,Rate [A],Rate [B]\n{NOW},1,2\n5/4/2026 9:15:00,2,1\n",
            "no column names the buyers",
            {"buyer_column": "timestamp"},
        ),
        (
            f"Timestamp,Wer,Wo,A,B\n{NOW},Ilse,Oben,1,2\n{NOW},Joao,Unten,2,1\n",
            "'Wer', 'Wo' could each name the buyers.\n.*Wer=buyer",
            {"buyer_column": "Wer"},
        ),
        (
            f"Timestamp,Name,Rate [A],Rate [B],Needs [Sun],Needs [Tap]\n{NOW},Ilse,1,2,1,2\n",
            "'Rate', 'Needs' could each be about plots",
            {"ignore_column": "Needs"},
        ),
        (
            "Name,Plot,Points,A,B\nIlse,A,1,1,2\nJoao,B,2,2,1\n",
            "layout='rows'\n.*layout='table'",
            {"layout": "table", "ignore_column": ["Points"]},
        ),
        (
            'Name,Plots you like\nIlse,"A, B"\nJoao,B\n',
            "layout='ranking'\n.*layout='ticks'",
            {"layout": "ticks", "scale": None},
        ),
        (
            "Name,A,B\nIlse,2,1\nilse,1,2\n",
            "row 3: the buyer 'ilse' appears twice, first in row 2.*\n.*keep_last=True",
            {"keep_last": True},
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(save, text, message, settled_by):
    with pytest.raises(la.InputError, match=message):
        read(save, text)
    first = next(iter(read(save, text, **settled_by)[0].values()))
    assert first == {"A": 1, "B": int("ticks" in message)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Name,1st,2nd\nA,Brook,Dell\nB,Dell,Brook\nC,Brok,Dell\n", {}, "row 4: .* is it 'Brook'"),
        ("Name,1st,2nd\nA,Brook,anything near the tap\n", {}, "row 2: .* is it a plot"),
        ("Name,1st,2nd\nA,Brook,Dell\nB,Brook or Dell,\n", {}, "row 3: .* names several plots"),
        ("Plot,Name,Ilse,Joao\n1,Brook,1,2\n2,Dell,2,1\n", {}, "'table'\n.*layout='turned'"),
        ("Name,1st,3rd\nA,Brook,Dell\n", {}, "numbered 1, 3"),
        ("Name,A,B\nIlse,1st,2nd\n", {"scale": "0-10"}, "'1st' is a rank; give --scale ranks"),
        ("Name,A,B\nIlse,1,2\n", {"buyer_column": "Nam"}, "did you mean 'Name'"),
        ('Name,A,B\nIlse,1,"2\nJoao,2,1\n', {}, "row 2: a quotation mark is never closed"),
        ('Name,A,B\nIlse,1,"2\nJoao,2,"1\n', {}, "row 2: a quotation mark is never closed"),
    ],
)
def test_nothing_is_invented(save, text, options, message):
    with pytest.raises(la.InputError, match=message):
        read(save, text, **options)


FRIENDLY = f"""Timestamp,Email,Name,Order [A],Order [B],Order [C],\
Do you want to live next to a friend?,Who would you like to live next to?
{NOW},i@example.org,Ilse,1,2,3,Yes,joao
{NOW},j@example.org,Joao,1,2,3,Yes,i@example.org
{NOW},k@example.org,Kemal,1,2,3,No,LAST
""".replace("\\\n", "")


@pytest.mark.parametrize(
    ("last", "options", "expected"),
    [
        ("Nobody", {}, [(0, 1, 2, 2)]),
        ("Ilse", {"one_sided": "keep"}, [(0, 1, 2, 2), (0, 2, 0, 2)]),
        ("Ilse and Joao", {"one_sided": "drop"}, [(0, 1, 2, 2)]),
        ("Ilse", {"mutual": True}, [(0, 1, 2, 2), (0, 2, 2, 2)]),
        ("Ilse", {"ignore_column": "Who would you like to live next to?"}, []),
    ],
)
def test_a_question_about_a_friend_is_read_from_the_same_sheet(save, last, options, expected):
    found = read(save, FRIENDLY.replace("LAST", last), phi=2, **options)[1]
    assert list(found.friends) == expected


@pytest.mark.parametrize(
    ("text", "plots"),
    [
        ("Name,Tau,Phi,Chi\nIlse,1,2,3\nJoao,3,1,2\n", ["Tau", "Phi", "Chi"]),
        ("Name,Tau,Chi,phi\nIlse,1,2,3\nJoao,2,1,3\n", ["Tau", "Chi"]),
        ("Name,Tau,friend,phi,Chi\nIlse,1,Joao,3,2\nJoao,2,Ilse,3,1\n", ["Tau", "Chi"]),
    ],
)
def test_phi_between_two_plots_is_a_plot_unless_the_sheet_names_friends(save, text, plots):
    assert list(read(save, text)[1].plots) == plots


def test_phi_is_a_plot_wherever_it_stands_if_the_map_has_it(save):
    values = save("v.csv", "Name,friend,Tau,Phi\nIlse,Joao,1,0\nJoao,Ilse,0,1\n")
    found = Importer(phi=2).instance(values, map=save("b.csv", "plot,neighbour\nTau,Phi\n"))
    assert (list(found.plots), list(found.friends)) == (["Tau", "Phi"], [(0, 1, 2, 2)])


@pytest.mark.parametrize("choice", [None, "keep", "drop"])
def test_a_one_sided_wish_of_weight_0_is_dropped_with_a_note(save, choice):
    values = save("v.csv", "Name,A,B,C\nIlse,1,0,0\nJoao,0,1,0\nKemal,1,0,0\n")
    rows = "buyer,friend,phi\nIlse,Joao,0\nJoao,Ilse,0\nKemal,Ilse,0\n"
    importer = Importer(one_sided=choice)
    found = importer.instance(values, friends=save("f.csv", rows + "Kemal,Joao,1\n" * bool(choice)))
    assert list(found.friends) == [(0, 1, 0, 0), (1, 2, 0, 1)][: 2 if choice == "keep" else 1]
    assert "row 4: dropped 1 one-sided wish(es) of weight 0, such as Kemal's" in importer.notes[-1]


def test_what_the_message_says_of_one_sided_wishes_is_true(save):
    with pytest.raises(
        la.InputError, match=r"row 4: Kemal lists Ilse.*hiding.*\n.*one_sided='keep'"
    ):
        read(save, FRIENDLY.replace("LAST", "Ilse"), phi=2)

    def value_to_first(values, friends):
        instance = la.Instance(values, [(0, 1)], friends)
        return la.expectation(instance, "promise_rsd").probabilities[0] @ values[0]

    rivals = [[1, 0, 0], [0, 0, 0], [1, 0, 0]]
    assert value_to_first(rivals, [(0, 1, 0.01, 0)]) == pytest.approx(1 / 2)  # naming a stranger
    assert value_to_first(rivals, [(0, 1, 0, 0)]) > 0.6  # if a wish of weight 0 were kept
    assert value_to_first(rivals, []) == pytest.approx(1 / 2)
    hiding = la.Instance([[0, 0, 1], [0, 0, 0], [0, 0, 0]], [(0, 1)], [(0, 1, 0.1)])
    assert la.find_manipulation(hiding, "promise_rsd", both_confirm=True).agent == 0  # if dropped
    kept = hiding.with_friends([(0, 1, 0, 0.1)])
    honest, lying = (la.expectation(one, "promise_rsd") for one in (hiding, kept))
    assert lying.probabilities[0, 2] == pytest.approx(honest.probabilities[0, 2])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Иванов Петров Сидорова"),
        ("cp1250", "Dvořák Černý Růžena"),
        ("cp1253", "Νίκος Μαρία Ελένη"),
        ("cp1255", "דוד שרה משה"),
        ("shift_jis", "田中 さくら 鈴木"),
    ],
)
def test_other_alphabets_are_recognised_and_noted(save, encoding, names):
    text = "buyer,1,2,3\n" + "".join(f"{name},0.1,0.5,1\n" for name in names.split())
    _, found, importer = read(save, text.encode(encoding), scale=None)
    assert found.agents == tuple(names.split())
    assert "set --encoding" in importer.notes[0]


def open_document(last_cell):
    def cell(text):
        words = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'

    rows = [cell("buyer") + cell("A"), cell("Elm") + f"<table:table-cell {last_cell}/>"]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def test_old_excel_and_open_document_workbooks(save):
    old = la.import_instance(Path(__file__).parents[1] / "real_files/percentages.xls")
    assert (old.plots, old.values.tolist(), old.edges) == (("7", "B"), [[0.6, 1]], ((0, 1),))
    percentage = save("v.ods", open_document('office:value-type="percentage" office:value="0.6"'))
    assert la.import_instance(percentage).values.tolist() == [[0.6]]
    with pytest.raises(la.InputError, match="has percentages"):
        la.import_instance(percentage, scale="0-100")
    with pytest.raises(la.InputError, match="gives an error"):
        la.import_instance(save("v.ods", open_document('calcext:value-type="error"')))
