"""The reader uses a file's own evidence, in any language, and offers only what that settles."""

import csv
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import publishers
import pytest
from publishers import AREAS, CATEGORIES, across, rows, spelt, text, with_sum, xlsx
from test_reading_publishers import CASES, LONG, TRUTH, candidates, check, follow, refusal, warning

import lrmar
from lrmar import read_counts
from lrmar.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::lrmar.DataWarning")

REPORTS = publishers.single_reports(LONG.assign(count=LONG["count"] // 4))


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        if isinstance(content, pd.DataFrame):
            content = rows(content)
        content = text(content) if isinstance(content, list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "name, shape, total, said",
    [
        ("same_town_name_in_two_provinces.csv", (24, 3, 6), 520, "'San Telmo (Surlanda)'"),
        ("row_per_arrest.csv", (14, 3, 2), 2500, "'Docket ID'"),
        ("offence_columns_with_total.csv", (36, 5, 4), 30768, "'unit' was taken for the area"),
        ("year_rows_january_december.csv", (36, 5, 4), 30768, "'2021 January-December'"),
        ("korean_month_headings.csv", (36, 3, 1), 3310, "no area column"),
        ("minguo_dates.csv", (24, 2, 3), 600, "'1110103' was read as '20220103'"),
    ],
)
def test_cases_that_need_no_option(name, shape, total, said):
    counts, message = warning(CASES / name)
    assert (counts.shape, counts.sum()) == (shape, total) and said in message


# Questions


def test_an_open_choice_is_left_as_a_placeholder():
    message = refusal(CASES / "yes_no_offered_as_area.csv")
    assert "'PLR': 36 distinct values, such as '011020202', '021000303'" in message
    assert candidates(message)[0] == "PLR" and message.endswith("--area '<choose>'")
    assert follow(message).shape == (24, 2, 36)
    pasted = refusal(CASES / "yes_no_offered_as_area.csv", area="<choose>")
    assert "no column called '<choose>'" in pasted


@pytest.mark.parametrize(
    "encoding, labels",
    [
        ("gb18030", ["盗窃", "抢劫", "诈骗"]),
        ("cp949", ["절도", "강도", "사기"]),
        ("cp950", ["竊盜", "搶奪", "詐欺"]),
        ("cp932", ["窃盗", "強盗", "ひったくり"]),
    ],
)
def test_an_east_asian_encoding_is_read_or_listed_first(save, encoding, labels):
    table = pd.DataFrame({"month": "2020-01", "type": labels, "area": "A", "count": 3})
    path = save(table.to_csv(index=False).encode(encoding))
    try:
        counts = read_counts(path)
    except lrmar.InputError as error:
        assert str(error).endswith("--encoding '<choose>'")
        counts = follow(str(error))
    assert set(counts["category"].values) == set(labels)


def test_blanks_are_settled_only_if_the_file_spells_out_its_zeros(save):
    table = spelt(LONG, "%Y-%m").astype({"count": object})
    table.loc[3, "count"] = ""
    assert refusal(save(table)).endswith("--gaps '<choose>'")
    table.loc[4, "count"] = 0
    assert refusal(save(table)).endswith("--gaps missing")


def at_a_terminal(arguments, replies):
    """Run the command on a pseudo-terminal, and return its status and all that it showed."""
    ours, theirs = pytest.importorskip("pty").openpty()
    program = "import sys; from lrmar.cli import main; sys.exit(main())"
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen([sys.executable, "-c", program, *arguments], **streams) as process:
        os.close(theirs)
        os.write(ours, replies.encode())
        shown = b""
        try:
            while piece := os.read(ours, 4096):
                shown += piece
        except OSError:  # how Linux ends the output of a terminal
            pass
    os.close(ours)
    return process.returncode, shown.decode().replace("\r", "")


@pytest.mark.slow
def test_questions_are_asked_at_a_terminal(save, capsys):
    table = spelt(LONG, "%Y-%m").assign(Ward=LONG["area"], Beat=1).drop(columns="area")
    path = str(save(table, "it's here.csv"))
    status, shown = at_a_terminal(["inspect", path, "-p", "category", "Catgory"], "\n99\n1\nWard\n")
    assert status == 0 and "2. 'Beat': 1 distinct value" in shown
    command = shlex.split(shown.partition("To repeat these answers:\n")[2].splitlines()[0])
    assert command == ["lrmar", "inspect", path, "--category", "category", "--area", "Ward"]
    assert main(command[1:]) == 0 and shown.endswith(capsys.readouterr().out)

    status, shown = at_a_terminal(["inspect", path], "\x04")
    assert status == 1 and shown.rstrip().endswith("--area '<choose>'")


def test_inspect_puts_doubts_first_and_shortens_labels(save, capsys):
    table = pd.DataFrame({"month": "2020-01", "area": range(300), "count": 2})
    assert main(["inspect", str(save(table))]) == 0
    shown = capsys.readouterr().out
    assert shown.startswith("Doubtful") and "and 288 more" in " ".join(shown.split())


# Totals


def test_a_total_below_reports_settles_the_count():
    path = CASES / "cantidad_mostly_one.csv"
    assert refusal(path).endswith("--count Cantidad")
    counts = follow(refusal(path))
    assert (counts.shape, counts.sum()) == ((24, 3, 5), 566) and lrmar.reading(counts).confirmed
    assert "gives 566, the sum of 'Cantidad'" in warning(path, count="")[1]


@pytest.mark.parametrize("word", ["Итого", "Összesen", ""])
def test_a_total_is_evidence_in_any_language(save, word):
    table = REPORTS.assign(Pol="ж", Kol=1 + (np.arange(len(REPORTS)) % 9 == 0), Uron=1500)
    message = refusal(save([*rows(table), [word, "", "", "", table["Kol"].sum(), ""]]))
    assert message.endswith("--count Kol")
    counts, said = warning(save([*rows(table), [word, "", "", "", "", table["Uron"].sum()]]))
    assert counts.sum() == len(table) and "the sum of 'Uron'" in said

    check(read_counts(save([*rows(spelt(LONG, "%Y-%m")), ["", word, "", TRUTH.sum()]])))


def test_a_contradicted_total_is_a_doubt(save):
    wide = across(LONG).assign(Total=TRUTH.sum(axis=0).ravel())
    long = spelt(with_sum(LONG, "category", "Total"), "%Y-%m")
    reports = [*rows(REPORTS), ["Total", len(REPORTS), ""]]
    for grid in (rows(wide), rows(long), reports):
        record = lrmar.reading(read_counts(save(grid)))
        assert record.confirmed and "contradicts" not in str(record)
    wide.loc[2, "Total"] += 1
    for grid in (rows(wide), rows(long.drop(7)), reports[:9] + reports[10:]):
        assert "The reading contradicts" in warning(save(grid))[1]


@pytest.mark.parametrize("title", ["total_cases", "Végösszeg", "count"])
def test_columns_that_sum_to_another_are_categories(title):
    wide = LONG.pivot(index=["month", "area"], columns="category", values="count")
    wide = wide.assign(**{title: wide.sum(axis=1)}).rename_axis(index=["month", "Egység"])
    check(read_counts(wide))
    assert read_counts(wide.groupby("month").sum()).shape == (15, 4, 1)
    wide.iloc[7, -1] += 1
    counts, said = warning(wide)
    check(counts)
    assert f"contradicts the column {title!r}" in said


def test_a_column_of_totals_needs_no_title(save):
    wide = spelt(LONG, "%Y-%m").pivot(index=["month", "area"], columns="category", values="count")
    check(read_counts(save(wide.assign(**{"": wide.sum(axis=1)}).reset_index())))


@pytest.mark.parametrize("labels", [("Ukupno", "Ukupno"), ("Ukupno", ""), ("Sva djela", "RH")])
def test_a_total_of_both_labels_is_found_in_any_language(save, labels):
    totals = TRUTH.sum(axis=(1, 2))
    long = [[month, *labels, n] for month, n in zip(across(LONG).columns[2:], totals, strict=True)]
    for grid in ([*rows(across(LONG)), [*labels, *totals]], rows(spelt(LONG, "%Y-%m")) + long):
        counts = read_counts(save(grid))
        check(counts)
        assert lrmar.reading(counts).confirmed
    if labels[0] == "Ukupno":
        counts, said = warning(save([*rows(across(LONG)), [*labels, *(totals + 9)]]))
        check(counts)
        assert "contradicts the grand total" in said


def test_a_column_of_counts_in_exponent_notation_is_a_category():
    wide = LONG.pivot(index=["month", "area"], columns="category", values="count")
    check(read_counts(wide.assign(Robbery=wide["Robbery"].map("{:.2E}".format))))


def test_columns_that_split_the_count_are_not_labels():
    table = LONG.assign(nő=LONG["count"] // 3, férfi=LONG["count"] - LONG["count"] // 3)
    check(read_counts(table.rename(columns={"count": "mind"})))


@pytest.mark.parametrize("wording", ["Gesamtjahr", "全年", "13", "", "ene-dic"])
def test_yearly_rows_are_left_out_and_named(wording):
    table = LONG.assign(Year=LONG["month"].dt.year, month=LONG["month"].dt.month.astype(str))
    years = table.groupby(["Year", "category", "area"], as_index=False)["count"].sum()
    counts, said = warning(pd.concat([table, years.assign(month=wording)]))
    check(counts)
    assert f"2021 {wording}".strip() in said


def test_a_range_of_month_codes_is_not_a_day():
    years = spelt(LONG, "%YM01-M12").groupby(["month", "category", "area"], as_index=False).sum()
    counts, said = warning(pd.concat([spelt(LONG, "%YM%m"), years]))
    check(counts)
    assert "'2021M01-M12'" in said


# Time, labels and ids


def test_a_constant_date_is_not_the_time(save):
    assert "are yearly" in refusal(CASES / "one_year_with_download_date.csv")
    table = LONG[36:48].assign(month="2022-02-17")
    message = refusal(save(table))
    assert "The only date" in message and "lrmar inspect" not in message
    assert read_counts(table, time="month").sum() == TRUTH[3].sum()


@pytest.mark.parametrize("day", ["2022-03-01", "31.03.2022", "2022-03-31 08:00"])
def test_a_constant_date_at_the_edge_of_a_month_is_not_the_time(day):
    table = LONG[36:48].drop(columns="month")
    files = [part.assign(Stand=day) for _, part in table.groupby("area")]
    for source in (table.assign(Stand=day), files, REPORTS.assign(date=day)):
        assert "The only date" in refusal(source)
    assert read_counts(files, time="Stand").sum() == TRUTH[3].sum()


def test_a_single_month_is_read_if_it_is_written_or_headed_as_one():
    table = LONG[36:48].drop(columns="month")
    assert warning(table.assign(Monat="2022-03-01"))[1] == ""
    assert "The only month" in warning(table.assign(Kuu="2022-03"))[1]
    cut = read_counts(LONG.rename(columns={"month": "Datum"}), start="2021-01", end="2021-01")
    np.testing.assert_array_equal(cut, TRUTH[3:4])


@pytest.mark.parametrize("language", ["hr", "cs", "pl", "ga", "zu"])
def test_a_tables_months_are_read_in_one_language(language):
    """Listopad is October in Croatian and November in Czech; Zulu shares a few months only."""
    table = LONG.assign(month=publishers.named(LONG, language, "LLLL y"))
    wide = table.pivot(index=["category", "area"], columns="month", values="count")
    named = table.assign(Year=LONG["month"].dt.year, month=publishers.named(LONG, language))
    by_year = named.pivot(index=["Year", "category", "area"], columns="month", values="count")
    days = LONG.assign(month=publishers.named(LONG, language, "d. MMMM y."))
    for source in (wide, named, by_year, days):
        counts = read_counts(source)
        check(counts)
        assert lrmar.reading(counts).first == "2020-10"


def test_croatian_months_take_their_year_from_the_title(save):
    year = LONG[LONG["month"].dt.year == 2021]
    header, *body = rows(across(year))
    header[2:] = publishers.named(year, "hr").unique()
    check(read_counts(save([["Kaznena djela u 2021."], header, *body])), TRUTH[3:])


def test_unknown_month_headings_are_not_called_yearly():
    table = LONG.assign(Year=LONG["month"].dt.year, month=LONG["month"].dt.strftime("P%m"))
    message = refusal(table.pivot(index=["Year", "category", "area"], columns="month")["count"])
    assert "no months that can be read. If 'P01', 'P02'" in message


@pytest.mark.parametrize("language", ["ja", "zh", "ko", "ar", "he", "hi", "th", "ka", "vi", "id"])
def test_month_headings_in_every_script(language):
    table = LONG.assign(Year=LONG["month"].dt.year, name=publishers.named(LONG, language))
    check(read_counts(table.drop(columns="month").rename(columns={"name": "?"})))
    table["month"] = publishers.named(LONG, language, "LLL y")
    check(read_counts(table.pivot(index=["category", "area"], columns="month", values="count")))


@pytest.mark.parametrize(
    "title, spell",
    [
        ("年月", lambda m: f"{m.year - 1911}年{m.month}月"),
        ("年月", lambda m: f"{m.year - 1911}{m.month:02}.0"),
        ("年月", lambda m: f"令和{m.year - 2018}年{m.month}月"),
        ("年月", lambda m: f"{m.year}年{m.month:02}月"),
        ("วันที่", lambda m: f"28/{m.month}/{m.year + 543}"),
    ],
)
def test_other_calendars(title, spell):
    table = LONG.assign(month=LONG["month"].map(spell)).rename(columns={"month": title})
    counts = read_counts(table)
    check(counts)
    assert lrmar.reading(counts).first == "2020-10"


@pytest.mark.parametrize(
    "answers", [("Sí", "No"), ("да", "нет"), ("是", "否"), ("Da", "Ne"), ("Evet", "Hayır")]
)
def test_yes_and_no_are_no_areas(answers):
    one = LONG.query("area == 'Süd'").drop(columns="area")
    for title in ("Tentativa", "In city"):
        counts = read_counts(publishers.split(one, title, *answers))
        np.testing.assert_array_equal(counts, TRUTH[:, :, 2:])


def towns(parent):
    """Six towns in two provinces, of which two are called East End."""
    south = LONG.replace({"area": {"Côte Nord": "Haven", "Süd": "Moor"}})
    return pd.concat([LONG.assign(**{parent: "A"}), south.assign(**{parent: "B"})])


@pytest.mark.parametrize("parent", ["Province", "Megye"])
def test_one_name_under_two_parents(save, parent):
    table = towns(parent)
    merged_cells = across(table, down=[parent, "area", "category"])
    merged_cells[parent] = merged_cells[parent].mask(merged_cells[parent].duplicated(), "")
    for source in (table, save(merged_cells)):
        for area in ("area", f"{parent},area", [parent, "area"]):
            counts, said = warning(source, area=area)
            assert counts.sizes["area"] == 6 and "kept apart" in said
            np.testing.assert_array_equal(counts.sel(area="East End (B)"), TRUTH[:, :, 1])
    assert read_counts(table, area="area,").sizes["area"] == 5


def test_a_file_for_each_province():
    files = [part for _, part in towns("Province").groupby("Province")]
    assert read_counts(files).sizes["area"] == 6


def test_a_place_that_moves_or_straddles_stays_one_place():
    moved = towns("Province")
    moved = moved[
        (moved["area"] != "East End") | ((moved["month"] < "2021") ^ (moved.Province == "A"))
    ]
    for table in (moved, towns("Police division")):
        counts, said = warning(table)
        assert counts.sizes["area"] == 5 and ",Town" in said.replace(",area", ",Town")
    rare = REPORTS.assign(
        Scene=np.where((REPORTS.area == "Süd") & (REPORTS.index % 9 == 0), "a", "b")
    )
    assert read_counts(rare)["area"].values.tolist() == AREAS


def test_a_category_in_two_columns():
    counts = read_counts(publishers.split(LONG, "Kind", "x", "y"), category="category,Kind")
    np.testing.assert_array_equal(counts.sel(category="x (Robbery)"), TRUTH[:, 2] // 3)


def test_a_label_that_fills_a_gap_is_a_likely_misspelling():
    for slip in (LONG["month"] == "2021-03", LONG.index == 30):
        table = LONG.assign(
            category=LONG["category"].mask(slip & (LONG.category == "Robbery"), "Robery")
        )
        assert "'Robery' appears only where 'Robbery' does not" in warning(table)[1]
    extra = LONG.query("category == 'Robbery'")[:1].assign(category="Robery")
    assert "misspelling" not in warning(pd.concat([LONG, extra]))[1]


def test_the_incident_is_preferred_to_its_victims():
    reports = REPORTS.assign(**{"Case no": REPORTS.index + 7000})
    victims = reports.loc[reports.index.repeat(1 + reports.index % 3)]
    assert read_counts(victims.assign(victim_id=range(len(victims)))).sum() == len(REPORTS)


def test_an_id_that_is_blank_after_the_first_rows_identifies_nothing():
    reports = pd.concat([REPORTS] * 3, ignore_index=True)
    reports["Arrest no"] = [f"A{i % 1000}" if i < 1200 else "" for i in reports.index]
    reports.loc[1000:1199] = reports.loc[:199].to_numpy()
    assert read_counts(reports).sum() == len(reports)


@pytest.mark.parametrize("placeholder", ["0", "PENDING"])
def test_a_placeholder_after_the_first_rows_is_no_id(placeholder):
    reports = pd.concat([REPORTS] * 3, ignore_index=True)
    reports["Case no"] = [f"{7000 + i}" if i < 1100 else placeholder for i in reports.index]
    assert read_counts(reports).sum() == len(reports)


def test_a_column_that_is_one_only_in_the_first_rows_is_pointed_out():
    reports = REPORTS.assign(Kom=np.where(np.arange(len(REPORTS)) < 1100, 1, 2), Sex="F")
    assert "If one of 'Kom' holds counts" in warning(reports)[1]


# Layouts together


@pytest.mark.parametrize("extra", [["Provisional"], ["", "", 7], ["", "Updated", "2023-02-01"]])
@pytest.mark.parametrize("marked", [AREAS, AREAS[:1], AREAS[1:2]])
@pytest.mark.parametrize("two_rows", [False, True])
def test_a_title_may_have_cells_beside_it(save, extra, marked, two_rows):
    grid = [["Police recorded crime"]]
    for area, part in LONG.groupby("area"):
        table = publishers.years_over_months(part) if two_rows else rows(across(part))
        title = [f"Offences in {area}", *(extra if area in marked else [])]
        grid += [[], title, *([row[0], *row[2:]] for row in table)]
    check(read_counts(save(grid)))


@pytest.mark.parametrize("lead", ["District", "District:", "Table {}"])
def test_a_title_may_stand_beside_its_label(save, lead):
    grid = []
    for number, (area, part) in enumerate(LONG.groupby("area"), 1):
        grid += [[lead.format(number), area], *rows(across(part, down=["category"])), []]
    check(read_counts(save([["", *row] for row in grid])))


def test_a_nearly_blank_row_above_a_title_is_still_data(save):
    grid = []
    for area, part in LONG.groupby("area"):
        grid += [[area], *rows(across(part, down=["category"])), ["Arson", "", 2], []]
    assert read_counts(save(grid), gaps="zero").sel(category="Arson").sum() == 6
    header, *body = rows(across(LONG))
    counts = read_counts(save([header, ["Arson", "Süd"], *body]), gaps="missing")
    assert counts.sel(category="Arson", area="Süd").isnull().all()


def test_stacked_tables_with_two_header_rows_ask_only_for_the_sheet():
    message = refusal(CASES / "stacked_with_two_row_headers.xlsx")
    assert candidates(message) == ["Recorded crime", "Parking"]
    counts, said = warning(CASES / "stacked_with_two_row_headers.xlsx", sheet="Recorded crime")
    assert counts.equals(read_counts(CASES / "clean.csv"))
    assert "'Whole county', the total of the others" in said


@pytest.mark.parametrize("in_workbook", [False, True])
def test_stacked_tables_with_years_over_months_and_a_table_of_totals(save, in_workbook):
    grid = []
    for area, part in with_sum(LONG, "area", "Comarca").groupby("area"):
        table = publishers.years_over_months(with_sum(part, "category", "Total"))
        grid += [[f"Delitos: {area}"], *([row[0], *row[2:]] for row in table), []]
    square = [[*row, *[""] * (16 - len(row))] for row in grid]
    check(read_counts(save(xlsx({"Datos": square}), "book.xlsx") if in_workbook else save(grid)))


def test_sheets_that_stack_the_same_tables_are_asked_about(save):
    grid = [[*row, *[""] * (16 - len(row))] for row in publishers.stacked(LONG)]
    message = refusal(save(xlsx({"Erfasst": grid, "Aufgeklärt": grid}), "book.xlsx"))
    assert candidates(message) == ["Erfasst", "Aufgeklärt"]
    check(follow(message))


@pytest.mark.parametrize("corner, form", [("TIME_PERIOD", "%Y-%m "), ("time", "%YM%m ")])
def test_eurostats_tab_separated_layout(save, corner, form):
    header, *body = rows(across(LONG.replace({"Theft, other": "Theft"}), form))
    lines = ["\t".join([f"freq,unit,iccs,geo\\{corner}", *header[2:]])]
    for category, area, first, *rest in body:
        lines += ["\t".join([f"M,NR,{category},{area}", f"{first} bp", *(f"{n} " for n in rest)])]
        lines += ["\t".join([f"M,P_HTHAB,{category},{area}", ": c", *(f"{n / 7} " for n in rest)])]
        lines += ["\t".join([f"A,NR,{category},{area}", *[": "] * (len(rest) + 1)])]
    counts = read_counts(save("\r\n".join(lines), "estat.tsv"))
    np.testing.assert_array_equal(counts, TRUTH)
    assert counts["category"].values.tolist() == [*CATEGORIES[:3], "Theft"]


def test_reading_leaves_the_csv_module_as_it_was(save):
    before = csv.field_size_limit()
    table = spelt(LONG, "%Y-%m").assign(Remarks="")
    table.loc[0, "Remarks"] = "x" * 200_000
    check(read_counts(save(table)))
    assert csv.field_size_limit() == before == 131_072


def test_the_guides_recipe_reads_what_the_reader_cannot(save, monkeypatch):
    wide = across(LONG, "P%m-%y").rename(columns={"category": "Offence", "area": "Place"})
    monkeypatch.chdir(save([["Police"], ["Offences"], ["2022"], *rows(wide)], "odd.csv").parent)
    assert "holds dates or months" in refusal("odd.csv")
    guide = (CASES.parents[1] / "book/guide_files.md").read_text("utf-8")
    recipe = guide.partition("## Options")[2].partition("```python\n")[2].partition("```")[0]
    variables = {"pd": pd, "lrmar": lrmar}
    exec(recipe, variables)
    check(variables["counts"])
    assert len(recipe.splitlines()) == 5
