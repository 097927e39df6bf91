"""Shapes of real ERP exports. Each is read rightly at once, or after the first advice of its error."""

import decimal
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

import inventory_tf as itf
from inventory_tf.io.formats.workbook import Workbook
from inventory_tf.options.reading import LISTS
from tests.support import links_of, read_as_typed, require_every_row_explained, told, write

STOOL = "item,lead_time,unit_cost,service_level,demand_mean | STOOL,2,40,0.95,10 | LEG,5,3,, | GLUE,9,8,,"
VALVES = "item,lead_time,unit_cost,service_level | VALVE,2,20,0.95 | HOSE,3,6,0.95"
BOM = "parent,component,quantity | STOOL,LEG,4 | STOOL,GLUE,0.05"
FLAT = {("STOOL", "LEG"): 4, ("STOOL", "GLUE"): 0.05}
ASKS = object()  # among the flags: the file must not pass as it is


def read(folder, flags=(), **tables):
    """Follows the advice of each error, up to its first alternative."""
    write(folder, **tables)
    must_ask, flags = ASKS in flags, [flag for flag in flags if flag is not ASKS]
    for attempt in range(3):
        given = {}
        for name, value in zip(flags[::2], flags[1::2], strict=True):
            name = name[2:].replace("-", "_")
            many = name in ("column", *LISTS)
            given[name] = [*given.get(name, []), value] if many else value
        try:
            reader, network = read_as_typed(folder, **given)
        except itf.InputError as error:
            advice = re.search(r'(?:--[a-z-]+ (?:"[^"]+"|[\w.=-]*\w) ?)+', str(error))
            assert must_ask and advice, error
            flags += shlex.split(advice[0])
        else:
            assert bool(attempt) == must_ask
            require_every_row_explained(reader)
            return network
    raise AssertionError(f"The advice leads nowhere: {flags}")


def by_item(network, field):
    return dict(zip(network.items, getattr(network, field).round(6).tolist(), strict=True))


@pytest.mark.parametrize(
    ("bom", "flags"),
    [
        ("parent,component,PerAssemblyQty | STOOL,LEG,4 | STOOL,GLUE,0.05", [ASKS]),
        ("Pos,parent,component,Faktor | 10,STOOL,LEG,4 | 20,STOOL,GLUE,0.05", [ASKS]),
        ("Product,Quantity,BoM Lines/Component,BoM Lines/Quantity | STOOL,20,LEG,80 | ,,GLUE,1", []),
        ("parent,Qty,component,Ingredient amount | STOOL,20,LEG,80 | STOOL,20,GLUE,1", [ASKS]),
        ("parent,Output Qty,component,qty | STOOL,20,LEG,80 | STOOL,20,GLUE,1", [ASKS]),
        (
            "parent,Version,component,qty | STOOL,1,LEG,4 | ,,GLUE,0.05 | STOOL,2,LEG,3 | ,,GLUE,0.06",
            ["--blank-parent", "above", ASKS],
        ),
        ("parent,Rezept,component,qty | STOOL,a,LEG,4 | STOOL,b,LEG,3 | STOOL,a,GLUE,0.05", [ASKS]),
        ("parent,Plant,component,qty | STOOL,01,LEG,4 | STOOL,02,LEG,3 | STOOL,01,GLUE,0.05", ["--where", "Plant=1"]),
        (
            "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity | [STOOL] Stool,2,[LEG] Leg,8 | ,,GLUE,0.1 | STOOL,5,LEG,9",
            [ASKS],
        ),
        ("parent,Position,component,qty | STOOL,10,LEG,1 | STOOL,20,LEG,3 | STOOL,30,GLUE,0.05", []),
        ("parent,component,quantity | STOOL,LEG,-4 | STOOL,GLUE,-0.05", []),
        ("parent,component,quantity | STOOL,STOOL,10 | STOOL,LEG,-40 | STOOL,GLUE,-0.5", []),
        ("71\tSTOOL\tLEG\t4.00 | 72\tSTOOL\tGLUE\t0.05", [ASKS]),
        (
            "STOOL;LEG;4 | STOOL;GLUE;0,05",
            ["--column", "parent=1", "--column", "component=#2", "--column", "quantity=3"],
        ),
        (
            "ITEM NO.,QTY.,PART NUMBER | 1,4,LEG | 2,0.05,GLUE",
            ["--column", "bom.component=PART NUMBER", "--top-item", "STOOL"],
        ),
        ("ITEM NO.,QTY.,PART NUMBER | 1,4,LEG | 2,0.05,GLUE", [ASKS]),
        ("ITEM NO.,QTY.,PART NUMBER | 1,4,LEG | 2,0.05,GLUE", ["--column", "level=ITEM NO.", "--top-item", "STOOL"]),
        (
            "Level,Item Number,Qty,Maker | 1,LEG,4,Oak | ,,,Ash | 1,GLUE,0.05,S | ,,, | Documents,,, | File,Kind,Size, | a.pdf,Drawing,large,",
            ["--top-item", "STOOL"],
        ),
        (BOM + " | Total,,4.05 | Printed by the night job", []),
        (
            "STLNR;MATNR;IDNRK;MENGE;MEINS;BMENG;AUSCH;POSNR | 7;STOOL;LEG;400;ST;100;0;10 | 7;STOOL;GLUE;4;KG;100;25;20",
            [],
        ),
        ("Production BOM No.,Type,No.,Quantity per | STOOL,Item,LEG,4 | STOOL,Item,GLUE,0.05", []),
        ("ID,Item,Quantity,Item Code (Items),Qty (Items) | BOM-1,STOOL,2,LEG,8 | ,,,GLUE,0.1", []),
    ],
)
@pytest.mark.slow_after(3)
def test_boms(tmp_path, bom, flags):
    assert links_of(read(tmp_path, flags, items=STOOL, bom=bom)) == FLAT


@pytest.mark.parametrize(
    ("bom", "flags"),
    [
        ("ProductAssemblyID,ComponentID,BOMLevel,Qty per | ,STOOL,0,1 | LEG,GLUE,2,0.04 | STOOL,LEG,1,4", [ASKS]),
        ("Father,component,level,Qty per | LEG,GLUE,2,0.04 | STOOL,LEG,1,4", [ASKS]),
        ("level,component,Qty per,base_quantity | 0,STOOL,1,1 | 1,LEG,4,50 | 2,GLUE,2,1", [ASKS]),
        ("level,component,Qty per,Batch size | 0,STOOL,1,1 | 1,LEG,40,10 | 2,GLUE,2,50", []),
        (
            "level,item,Qty per,Status | 0,STOOL,1,A | 1,GLUE,9,old | 2,LEG,7,A | 1,LEG,4,A | 2,GLUE,0.04,A",
            ["--where", "Status=A"],
        ),
        (
            "parent,component,qty,Alternative | STOOL,LEG,3,1 | STOOL,LEG,4,2 | LEG,GLUE,0.04,1",
            ["--prefer", "Alternative=2"],
        ),
    ],
)
@pytest.mark.slow_after(2)
def test_boms_of_two_levels(tmp_path, bom, flags):
    assert links_of(read(tmp_path, flags, items=STOOL, bom=bom)) == {("STOOL", "LEG"): 4, ("LEG", "GLUE"): 0.04}


def test_units_are_converted_or_refused(tmp_path):
    items = (
        "item,lead_time,unit_cost,service_level,demand_mean,UoM | STOOL,2,40,0.95,10,pcs | LEG,5,3,,,m | GLUE,9,8,,,kg"
    )
    assert (
        links_of(read(tmp_path, items=items, bom="parent,component,qty,Unit | STOOL,LEG,4000,mm | STOOL,GLUE,50,G"))
        == FLAT
    )
    with pytest.raises(itf.InputError, match="row 2, column 'Unit': 'GLUE' is in 'ml' here and in 'kg'"):
        itf.read_network(write(tmp_path, bom="parent,component,qty,Unit | STOOL,GLUE,50,ml"))


REST = "unit_cost,service_level,demand_mean"


@pytest.mark.parametrize(
    ("items", "flags", "suppliers"),
    [
        (
            f"item,DaysToManufacture,VendorDays,{REST} | STOOL,2,,40,0.95,10 | LEG,0,12,3,, | GLUE,0,30,1,,",
            ["--column", "lead_time=DaysToManufacture", ASKS],
            None,
        ),
        (
            f"MATNR,WERKS,DZEIT,PLIFZ,WEBAZ,{REST} | STOOL,1,1,9,0,40,0.95,10 | LEG,1,0,5,5,3,, | GLUE,1,0,30,0,1,,",
            [],
            None,
        ),
        (
            f"No.,Lead Time Calculation,Unit Price,{REST} | STOOL,2D,99,40,0.95,10 | LEG,12D,9,3,, | GLUE,30 days,9,1,,",
            [],
            None,
        ),
        (
            f"item,lead_days,{REST},lead_days | STOOL,2,40,0.95,10,2 | LEG,12,3,,,12 | GLUE,30,1,,,30",
            ["--column", "items.lead_time=lead_days"],
            None,
        ),
        (f"item,Lead Time,{REST},Lead Time | STOOL,2,40,0.95,10,7 | LEG,12,3,,,7 | GLUE,30,1,,,7", [ASKS], None),
        (
            f"item,supplier,lead_time,{REST} | STOOL,,2,40,0.95,10 | LEG,North,12,3,, | LEG,South,4,3,, | GLUE,North,30,1,,",
            [ASKS],
            None,
        ),
        (
            f"item,Route,lead_time,{REST} | STOOL,,2,40,0.95,10 | LEG,sea,12,3,, | LEG,air,4,3,, | GLUE,road,30,1,,",
            [ASKS],
            None,
        ),
        (
            f"item,lead_time,{REST} | STOOL,2,40,0.95,10 | LEG,,3,, | GLUE,0,1,,",
            [],
            "item,Vendor,Lead Time | LEG,N,12 | LEG,S,4 | GLUE,N,30",
        ),
        (
            f"item,lead_time,Vendor,{REST} | STOOL,2,,40,0.95,10 | LEG,,N,3,, | GLUE,,S,1,,",
            [],
            "Vendor,Lead Time | N,12 | S,30",
        ),
        (
            "Internal Reference,Name,Cost,Manufacturing Lead Time,Vendors/Vendor,Vendors/Delivery Lead Time,service_level,demand_mean | STOOL,s,40,2,,,0.9,1 | LEG,l,3,0,N,12,, | ,,,,S,4,, | GLUE,g,1,0,N,30,,",
            [ASKS],
            None,
        ),
        (f"item,Lead Time,{REST} | ,[days],EUR,, | STOOL,2,40,0.95,10 | LEG,12,3,, | GLUE,30,1,, | ,44,44,,", [], None),
    ],
)
@pytest.mark.slow_after(1)
def test_lead_times(tmp_path, items, flags, suppliers):
    network = read(tmp_path, flags, items=items, bom=BOM, **({"suppliers": suppliers} if suppliers else {}))
    assert by_item(network, "lead_time") == {"STOOL": 2, "LEG": 12, "GLUE": 30}


def test_bought_parts_without_lead_time_or_cost_are_pointed_out(tmp_path):
    items = STOOL.replace("LEG,5", "LEG,0").replace("9,8", "9,0")
    said = " ".join(read(tmp_path, ["--zero-cost", "free"], items=items, bom=BOM).notices)
    assert re.search("lead time 0[^.]*'LEG'", said) and re.search("cost 0[^.]*'GLUE'", said)


@pytest.mark.parametrize(
    ("header", "period", "expected"), [("Planned Delivery Time", "month", 2), ("PLIFZ", "week", 7)]
)
def test_days_by_convention_stay_days(tmp_path, header, period, expected):
    assert read(tmp_path, ["--period", period], items=f"Material,{header},{REST} | A,45,20,0.9,1").lead_time == expected


@pytest.mark.parametrize(
    ("header", "cell"),
    [("unit_cost", "MXN 1250.00"), ("Unit cost (ZAR)", "1250 ZAR"), ("Standard price,Price unit", "125000,100")],
)
def test_costs(tmp_path, header, cell):
    assert (
        read(tmp_path, items=f"item,lead_time,service_level,demand_mean,{header} | A,2,0.9,4,{cell}").unit_cost == 1250
    )


MOVES = "VALVE,{0},2025-05-05,-30 | HOSE,{0},2025-05-05,-8 | VALVE,{0},2025-05-06,-20 | VALVE,{1},2025-05-07,4 | VALVE,{0},2025-05-08,-14 | HOSE,{0},2025-05-08,-12"
MONTHLY = ["--period", "month"]


@pytest.mark.parametrize(
    ("demand", "flags", "means"),
    [
        ("Material,Movement Type,Posting Date,Quantity | " + MOVES.format(261, 262), [], (15, 5)),
        ("MATNR,BWART,BUDAT,MENGE | " + MOVES.format(601, 602) + " | VALVE,101,2025-05-06,500", [ASKS], (15, 5)),
        ("item,note,date,qty | " + MOVES.format("a", "b"), [ASKS], (15, 5)),
        (
            "Item No.,Entry Type,Posting Date,Quantity | "
            + MOVES.format("Sale", "Sale")
            + " | HOSE,Purchase,2025-05-06,90",
            [ASKS],
            (15, 5),
        ),
        ("Item,Quantity,Due | VALVE,6,2025-05-05 | HOSE,9,2025-05-06 | VALVE,3,2025-05-07", [ASKS], (3, 3)),
        ("Ware,Stk,date | VALVE,6,2025-05-05 | HOSE,9,2025-05-06 | VALVE,3,2025-05-07", [ASKS], (3, 3)),
        ("item,period,qty,Status | VALVE,1,6,open | HOSE,1,9,done | VALVE,1,70,Cancelled", [ASKS], (6, 9)),
        ("item,period,qty,Plant | VALVE,1,6,A | HOSE,1,9,A | VALVE,1,70,B", [ASKS], (6, 9)),
        ("item,period,qty,Customer | VALVE,1,6,A | HOSE,1,9,A | VALVE,1,70,B | Total,,85,", [], (76, 9)),
        ("item,Year,Month,qty | VALVE,2024,12,6 | HOSE,2025,1,13 | VALVE,2025,12,20", MONTHLY, (2, 1)),
        ("item,Year,Month,Day,qty | VALVE,2024,Dec,31,6 | HOSE,2025,Jan,2,9", [], (2, 3)),
        ("item,Year,Jan,Dec | VALVE,2024,0,24 | VALVE,2025,24,0 | HOSE,2025,0,48", MONTHLY, (2, 2)),
        ("SKU,Nov,Dec,Jan | VALVE,1,2,3 | HOSE,4,4,4", MONTHLY, (2, 4)),
        ("item,Month,qty | VALVE,March,6 | HOSE,May,9", MONTHLY, (2, 3)),
        ("Part,Jan-25,Feb-25,Mar-25,Apr-25,May-25,Jun-25 | VALVE,5,0,7,0,4,8 | HOSE,,,,12,10,14", MONTHLY, (4, 12)),
        ("period,VALVE,HOSE | 1,4,12 | 2,4,10 | 3,4,14 | 4,4, | 5,4, | 6,4,", [], (4, 12)),
        ("period,VALVE,HOSE | 1,4, | 2,,10 | 3,4,14 | 4,4, | 5,, | 6,6,", [], (3, 4)),
    ],
)
@pytest.mark.slow_after(4)
def test_demand(tmp_path, demand, flags, means):
    assert read(tmp_path, flags, items=VALVES, demand=demand).demand_mean == pytest.approx(means)


def test_months_across_in_the_items_themselves(tmp_path):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    write(tmp_path, items=f"SKU,{months},unit cost,lead time | VALVE,1,2,3,4,5,6,7,8,9,10,11,12,20,2")
    for named in ({}, {"demand": tmp_path / "items.csv"}):
        assert itf.read_network(tmp_path, period="month", service_level=0.95, **named).demand_mean == 6.5


def test_typed_cells_stay_typed(tmp_path):
    top, part = 2**60 + 1, 2**60 + 3
    write(tmp_path, items=f"item;lead_time;{REST.replace(',', ';')} | {top};2;1.250;95%;10 | {part};3;20;;")
    amounts = [None, decimal.Decimal("2.000")]
    pq.write_table(
        pa.table({"parent": [None, top], "component": [top, part], "quantity": amounts}), tmp_path / "bom.parquet"
    )
    network = itf.read_network(tmp_path, decimal="comma")
    assert links_of(network) == {(str(top), str(part)): 2} and network.unit_cost[0] == 1250


ROWS = [
    ["item", "lead_time", *REST.split(","), "service_time"],
    ["A", 2, 4, 0.9, 1, 3],
    ["B", 2, 4, 0.9, 1],
    ["C", 2, 4, 0.9, 1],
]


def xlsx(path, change, title="items"):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in ROWS:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


def xls(path, change):
    book = xlwt.Workbook()
    sheet = book.add_sheet("items", cell_overwrite_ok=True)
    for r, row in enumerate(ROWS):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    change(sheet)
    book.save(path)
    return path


def test_merged_cells_count_for_each_row(tmp_path):
    new = xlsx(tmp_path / "a.xlsx", lambda sheet: sheet.merge_cells("F2:F3"))
    old = xls(tmp_path / "a.xls", lambda sheet: sheet.write_merge(1, 2, 5, 5, 3))
    assert [itf.read_network(path).service_time.tolist() for path in (new, old)] == [[3, 3, 0]] * 2


def test_formulas_that_were_never_computed_are_refused(tmp_path):
    plain = xlsx(tmp_path / "plain.xlsx", lambda sheet: sheet.cell(3, 2, "=3*7"))

    def with_result(result):
        with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as target:
            for name in source.namelist():
                target.writestr(name, re.sub(rb"</f><v ?/?>(</v>)?", b"</f><v>%d</v>" % result, source.read(name)))
        return tmp_path / "a.xlsx"

    assert itf.read_network(with_result(21)).lead_time[1] == 21
    for path in (with_result(0), xls(tmp_path / "a.xls", lambda sheet: sheet.write(2, 1, xlwt.Formula("3*7")))):
        with pytest.raises(itf.InputError, match="cell B3: the formula has no saved result"):
            itf.read_network(path)


def test_a_chosen_sheet_and_what_is_hidden(tmp_path):
    def change(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.parent.create_sheet("Notes").append(["read me"])

    path = xlsx(tmp_path / "a.xlsx", change, "Parts")
    with pytest.raises(itf.InputError, match='--sheet "items=Parts"'):
        itf.read_network(items=path)
    network = itf.read_network(path, sheet={"items": "Parts"})
    assert len(network) == 3 and told(network.notices, "files", "'3'", option="where")


def test_settings_beside_the_files_and_the_command_line_over_them(tmp_path, cli):
    write(tmp_path, items=STOOL, parts="parent,component,Menge,Version | STOOL,LEG,4,1 | STOOL,LEG,3,2")
    (tmp_path / "inventory.toml").write_text(
        'bom = "parts.csv"\nwhere = ["Version=1"]\n[columns]\nbom.quantity = "Menge"\n'
    )
    code, printed = cli("check", tmp_path)
    assert code == 0 and "4 x LEG" in printed and re.search("From .*inventory.toml: .*Version=1", printed)
    assert "3 x LEG" in cli("check", tmp_path, "--where", "Version=2")[1]
    (tmp_path / "inventory.toml").write_text("peroid = 3")
    assert "'peroid' is no reading flag" in cli("check", tmp_path)[1]


@pytest.mark.parametrize(
    "option", [{"where": ["Nope=1"]}, {"ignore": ["Nope"]}, {"sheet": ["Nope"]}, {"where": {"item": "Nope"}}]
)
def test_a_choice_that_fits_nothing_is_refused(tmp_path, option):
    with pytest.raises(itf.InputError, match="Nope"):
        itf.read_network(write(tmp_path, items=STOOL), **option)


def layouts(lines, rng):
    """The same BOM as each system would export it: a table, and the options that it needs."""
    batch = lines["parent"].map(dict(zip(lines["parent"], rng.choice([1, 10, 250], len(lines)), strict=True)))
    first, amount = ~lines["parent"].duplicated(), lines["quantity"] * batch
    yield lines.assign(quantity=-lines["quantity"]), {}
    yield (
        pd.DataFrame(
            {
                "MATNR": lines["parent"],
                "IDNRK": lines["component"],
                "MENGE": 1000 * amount,
                "MEINS": "G",
                "BMENG": batch,
            }
        ),
        {},
    )
    yield lines.set_axis(["Production BOM No.", "No.", "Quantity per"], axis=1), {}
    for names in (
        ["Product", "Quantity", "BoM Lines/Component", "BoM Lines/Quantity"],
        ["Item", "Quantity", "Item Code (Items)", "Qty (Items)"],
    ):
        yield (
            pd.concat(
                [lines["parent"].where(first), batch.where(first), lines["component"], amount], axis=1, keys=names
            ),
            {},
        )
    yield pd.concat([lines.assign(Version=1, quantity=7), lines.assign(Version=2)]), {"where": {"Version": 2}}

    def below(item, level, quantity):
        yield level, item, quantity
        for line in lines[lines["parent"] == item].itertuples():
            yield from below(line.component, level + 1, line.quantity)

    tops = lines["parent"][~lines["parent"].isin(lines["component"])].unique()
    yield pd.DataFrame([row for top in tops for row in below(top, 0, 1)], columns=["Level", "Part", "Qty per"]), {}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_random_network_reads_back_as_itself_in_every_layout(tmp_path, seed):
    rng, names = np.random.default_rng(seed), [f"0{k}" for k in range(9)]
    pairs = sorted({(names[rng.integers(k)], names[k]) for k in range(1, 9) for _ in range(2)})
    lines = pd.DataFrame(pairs, columns=["parent", "component"]).assign(quantity=rng.integers(1, 20, len(pairs)) / 4)
    items = pd.DataFrame({"item": names, "lead_time": rng.integers(1, 9, 9), "unit_cost": 2.5, "UoM": "kg"})
    sold = rng.integers(1, 50, 8)
    days = pd.date_range("2025-03-03", periods=8).strftime("%Y-%m-%d")
    histories = [
        pd.DataFrame({"date": days, "item": "00", "quantity": sold}),
        pd.DataFrame({"date": days, "00": sold}),
        pd.DataFrame([["00", *sold]], columns=["item", *days]),
        pd.DataFrame({"BUDAT": days, "MATNR": "00", "BWART": 601, "MENGE": -1000 * sold, "MEINS": "g"}),
    ]
    for k, (bom, options) in enumerate(layouts(lines, rng)):
        folder, form = write(tmp_path / str(k)), (k + seed) % 4
        for name, frame in {"items": items, "bom": bom, "demand": histories[k % 4]}.items():
            if form < 2:
                frame.to_csv(folder / f"{name}.csv", index=False, sep=",;"[form], decimal=".,"[form])
            else:
                (frame.to_excel, frame.to_parquet)[form - 2](
                    folder / f"{name}.{['xlsx', 'parquet'][form - 2]}", index=False
                )
        network = itf.read_network(folder, service_level=0.9, **options)
        assert links_of(network) == dict(zip(pairs, lines["quantity"], strict=True)), bom
        assert network.lead_time.tolist() == items["lead_time"].tolist()
        assert network.demand_history[:, 0] == pytest.approx(sold)


def test_columns_that_only_sound_like_ours_change_nothing(tmp_path):
    items = f"item,lead_time,{REST},Priority,Min order value | STOOL,2,40,0.95,10,High,50 | LEG,5,3,,,Low,9"
    network = read(tmp_path, items=items, bom="BOM ID,parent,component,Lead time offset | 1,STOOL,LEG,2")
    assert links_of(network) == {("STOOL", "LEG"): 1} and np.isnan(network.priority).all()


@pytest.mark.parametrize("note", [None, "see Jo"])
def test_a_far_corner_of_a_sheet_widens_no_row(tmp_path, note):
    def change(sheet):
        sheet["XFD1"], sheet["XFD1"].fill = note, openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
        sheet["A9000"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")

    path = xlsx(tmp_path / "a.xlsx", change)
    assert np.shape(Workbook(path).sheet("items").rows) == (4, 6 + bool(note)) and len(itf.read_network(path)) == 3
