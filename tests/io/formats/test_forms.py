"""Files as people save them give the same network as clean ones."""

import openpyxl
import pandas as pd
import pytest
import xlwt

import inventory_tf as itf
from inventory_tf.io.formats import delimited
from tests.support import links_of, write

ITEMS = [
    ["item", "lead_time", "unit_cost", "demand_mean", "service_level"],
    ["007", 2, 1234.5, 10, 0.95],
    ["1001", 3, 2.25, None, None],
    ["NA", 4, 3, None, None],
    ["Räder", 1, 4, None, None],
]
BOM = [["parent", "component", "quantity"], ["007", "1001", 1.5], ["007", "NA", 2], ["NA", "Räder", 1]]
HEAD = "item,lead_time,holding_cost,stockout_cost,demand_mean"


def text(rows, delimiter=",", mark=".", end="\n"):
    return end.join(delimiter.join("" if c is None else str(c).replace(".", mark) for c in row) for row in rows) + end


def assert_standard(network):
    assert list(network.items) == ["007", "1001", "NA", "Räder"]
    assert network.lead_time.tolist() == [2, 3, 4, 1] and network.unit_cost.tolist() == [1234.5, 2.25, 3, 4]
    assert network.stockout_cost[0] == pytest.approx(19 * 1234.5 * 0.25 / 365)
    assert links_of(network) == {("007", "1001"): 1.5, ("007", "NA"): 2, ("NA", "Räder"): 1}


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("style", [(",", ".", "\n"), (";", ",", "\r\n"), ("\t", ".", "\r"), ("\t", ",", "\n")])
@pytest.mark.slow_after(5)
def test_encodings_and_delimiters(tmp_path, monkeypatch, encoding, style, large):
    if large:
        monkeypatch.setattr(delimited, "_LARGE", 60)
    (tmp_path / "Items.CSV").write_bytes(text(ITEMS, *style).encode(encoding))
    (tmp_path / "BOM.tsv").write_bytes(text(BOM, *style).encode(encoding))
    assert_standard(itf.read_network(tmp_path))


def test_an_erp_export_with_titles_blank_rows_and_its_own_headers(tmp_path):
    items = """Item master, plant 10
printed 3 March

 Part Number ,LEAD TIME (days),Standard Cost ($),Avg Demand,Service Level %,Buyer
007 , 2,"$1,234.50",10,95%,"Lee, K"

1001,3,$2.25,-,,
,,,,,
NA,4,3
Räder,1,€ 4,,,"""
    network = itf.read_network(write(tmp_path, items=items, bom=text([["Assembly", "Child", "Qty per"], *BOM[1:]])))
    assert_standard(network)
    assert any("columns not used: 'Buyer'" in notice for notice in network.notices)


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_workbooks_with_numbers_as_ids(tmp_path, suffix):
    items = [["Stock list"], [], ITEMS[0], [7, *ITEMS[1][1:]], [1001, *ITEMS[2][1:]], *ITEMS[3:]]
    formats = {("Items", 3, 0): "000", ("Items", 3, 4): "0%"}
    book = openpyxl.Workbook() if suffix == "xlsx" else xlwt.Workbook()
    for name, rows in (("Items", items), ("BOM", BOM)):
        sheet = book.create_sheet(name) if suffix == "xlsx" else book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                style = formats.get((name, r, c), "General")
                if suffix == "xlsx":
                    sheet.cell(r + 1, c + 1, value).number_format = style
                else:
                    sheet.write(r, c, value, xlwt.easyxf(num_format_str=style))
    book.save(str(tmp_path / f"plant.{suffix}"))
    assert_standard(itf.read_network(tmp_path / f"plant.{suffix}"))


def test_a_formula_without_a_result_is_not_read_as_blank(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEAD.split(","), ["A", 1, 1, 1, "=2*3"]):
        book.active.append(row)
    book.save(tmp_path / "i.xlsx")
    with pytest.raises(itf.InputError, match="cell E2: the formula has no saved result"):
        itf.read_network(items=tmp_path / "i.xlsx")


def test_parquet(tmp_path):
    for name, rows in (("items", ITEMS), ("bom", BOM)):
        pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(tmp_path / f"{name}.parquet")
    assert_standard(itf.read_network(tmp_path))


def read_items(tmp_path, content, **options):
    (tmp_path / "i.csv").write_bytes(content if isinstance(content, bytes) else content.replace(" | ", "\n").encode())
    return itf.read_network(items=tmp_path / "i.csv", **options)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,5", 1234.5),
        ("1 234,5 €", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
        ("1e3", 1000),
        ("\uff11\uff12", 12),
    ],
)
def test_number_spellings(tmp_path, cell, value):
    assert read_items(tmp_path, f"{HEAD.replace(',', ';')} | A;1;{cell};1;1").holding_cost[0] == value


@pytest.mark.parametrize(
    ("content", "message", "option", "holding"),
    [
        (f'{HEAD} | A,1,"1,234",1,1', "row 2, column 'holding_cost'.*--decimal", {"decimal": "point"}, 1234),
        (f"{HEAD.replace(',', ';')} | A;1;1.234;1;1", "--decimal", {"decimal": "comma"}, 1234),
        (
            f"SKU,{HEAD} | X,A,1,2,1,1",
            "'SKU', 'item' could each be 'item'.*--column",
            {"columns": {"item": "SKU"}},
            2,
        ),
        (
            f"{HEAD.replace('lead_time', 'Dauer')} | A,1,2,1,1",
            "--column lead_time=",
            {"columns": {"lead_time": "dauer"}},
            2,
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, content, message, option, holding):
    with pytest.raises(itf.InputError, match=message):
        read_items(tmp_path, content)
    assert read_items(tmp_path, content, **option).holding_cost[0] == holding


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "0 items"),
        (f"{HEAD} | A,1,2,5,1,1", "row 2, column 6: the row has more cells"),
        (f'{HEAD} | A,1,1,1,"1 | B,1,1,1,1', "row 2: a quote is not closed"),
        (f"title |  | {HEAD} | A,soon,1,1,1", "row 4, column 'lead_time': 'soon' is not a finite number"),
        (f"{HEAD} | A,1,1,1,nan", "'nan' is not a finite number"),
        (f"{HEAD} | A,1,(5),1,1", "negative"),
    ],
)
def test_faults_are_placed(tmp_path, content, message):
    with pytest.raises(itf.InputError, match=message):
        read_items(tmp_path, content)


def test_units_in_headers_are_converted_to_the_period(tmp_path):
    content = "item,Lead Time (days),Service time (weeks),unit_cost,Demand per day,service_level | A,21,2,208,3,0.9"
    network = read_items(tmp_path, content, period="week")
    assert (network.lead_time[0], network.service_time[0], network.holding_cost[0]) == (3, 2, 1)
    assert network.demand_mean[0] == pytest.approx(21)
    assert read_items(tmp_path, content).service_time[0] == 14


def test_levels_go_through_the_same_reader(tmp_path):
    network = itf.read_network(write(tmp_path, items=text(ITEMS), bom=text(BOM), levels="SKU;Base stock | NA;2,5"))
    assert itf.read_plan(tmp_path / "levels.csv", network).base_stock.tolist() == [0, 0, 2.5, 0]
    assert "taken as 0" in itf.read_plan(tmp_path / "levels.csv", network).notices[-1]


def test_willems_xml(tmp_path):
    (tmp_path / "c.xml").write_text("""<chain><stages>
        <stage stageName="P" stageCost="300" stageTime="1.5" StageTime_1_v="1" StageTime_1_p="0.5" StageTime_2_v="2.2" StageTime_2_p="0.5"/>
        <stage stageName="R" stageCost="65" stageTime="0" avgDemand="5" stDevDemand="9" maxServiceTime="2.9" serviceLevel="0.8"/>
        </stages><arcs><arc from="P" to="R"/></arcs></chain>""")  # noqa: E501
    network = itf.read_network(tmp_path / "c.xml")
    assert links_of(network) == {("R", "P"): 1} and network.unit_cost.tolist() == [300, 365]
    assert (network.stockout_cost[1], network.service_time[1]) == pytest.approx((1, 2))
    assert network.lead_time_tables[0][0].tolist() == [1, 3] and network.demand_distribution[1] == "gamma"


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "c.xml").write_text('<!DOCTYPE chain [<!ENTITY a "b">]><chain><stage stageName="&a;"/></chain>')
    with pytest.raises(itf.InputError, match="entities are not expanded"):
        itf.read_network(tmp_path / "c.xml")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Подшипник большой", "cp1251"), ("Größe für Gehäuse", "cp1252"), ("軸受け部品", "cp932")]
)
def test_the_usual_code_pages_are_recognized(tmp_path, name, encoding):
    assert read_items(tmp_path, f"{HEAD}\n{name},1,2,1,1".encode(encoding)).items.tolist() == [name]
