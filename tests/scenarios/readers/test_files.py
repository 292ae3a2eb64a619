import gzip
import io
import json
import sys
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from reports.storage.csv_files import write_csv
from scenarios import limits
from scenarios.errors import InputError, InputWarning
from scenarios.frame import Frame, to_lonlat
from scenarios.places import read_demand, read_places
from scenarios.readers.matrix import read_matrix
from scenarios.readers.shapes import read_shapes
from scenarios.schema.base import Source

pytestmark = pytest.mark.filterwarnings("error::scenarios.errors.InputWarning")

CLEAN = "id,name,lat,lon,weight\n007,Viña,-29.9512,-71.33,1200.5\nNA,Peñuelas,-29.91,-71.25,30\n"
SEMICOLONS = CLEAN.replace(",", ";")
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str}, keep_default_na=False)
LONLAT = np.array([[-71.33, -29.9512], [-71.25, -29.91]])


def assert_clean(table):
    assert table.ids().tolist() == ["007", "NA"]
    assert table.text("name").tolist() == ["Viña", "Peñuelas"]
    assert table.numbers("weight").tolist() == [1200.5, 30]
    assert to_lonlat(read_shapes(table, None)) == pytest.approx(LONLAT, abs=1e-7)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1200", "1\u202f200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "typeset minus": CLEAN.replace("-", "−"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Stations\n\n" + CLEAN,
    "padded title": "Stations,,,,\n,,,,\n" + CLEAN + ",,,,\n  \n",
    "margins": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "aliases": CLEAN.replace("id,name,lat,lon,weight", "ID,Label ,Latitude (°),LNG,Population"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms_give_the_clean_result(table, form):
    assert_clean(table(FORMS[form]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252"),
        ("Exported by,planning\nOn,Monday\n" + CLEAN, "row 3 is taken as the header"),
        (",,Position,Position,People\n" + CLEAN, "row 2 is taken as the header"),
        (CLEAN + "Total,,,,1230.5\n", "row 4: it is taken as a row of totals"),
    ],
)
def test_what_is_inferred_is_said(table, content, cause):
    with pytest.warns(InputWarning, match=cause):
        assert_clean(table(content))


@pytest.mark.parametrize("page", ["cp1251", "gbk", "cp932"])
def test_other_code_pages_are_asked_for(table, page):
    name = "Москва" if page == "cp1251" else "大連"
    content = CLEAN.replace("Viña", name).replace("ñ", "n").encode(page)
    with pytest.raises(InputError, match=f"line 2.*'{name}' in {page}"):
        table(content)
    assert table(content, encoding=page).text("name")[0] == name


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("id,weight\n", "no rows"),
        ("id,weight\na,1\nb,2,5\n", "row 3: 3 cells under 2 headers"),
        ("id,weight\na,1,5\nb,2,5\nc,2,5\n", "row 2: 3 cells under 2 headers"),
        ('id,weight\n"a,1\nb,2\nc,3\n', "row 2: a quote opens"),
        ('id,name,weight\na,"x,1\nb,"y",2\nc,z,3\n', "row 2: a quote opens"),
        ("id,weight,Weight\na,1,2\n", "appears twice"),
        ("id,population,calls\na,1,2\n", "both 'population' and 'calls'"),
        ("id;weight\na;1.234\nb;567\n", "may be 1.234 or 1234"),
        ('id,weight\na,"1,234"\n', "may be 1.234 or 1234"),
        ("id,weight\na,#N/A\n", "row 2: weight is '#N/A'"),
        ("id,weight\na,1_000\n", "row 2: weight is '1_000'"),
        ("id,wieght\na,1\n", 'weight = "wieght"'),
        ("id,weight,length_km\n,people,(m)\na,1,2\n", "row 2: it holds units"),
        ("<html><table>", "not a table"),
        (b"PK\x03\x04broken", "cannot be unpacked"),
        (b"PAR1broken", "cannot be read"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:40], "cannot be unpacked"),
    ],
)
def test_bad_files_name_the_cause(table, content, cause):
    with pytest.raises(InputError, match=cause):
        table(content).numbers("weight")


def test_the_decimal_mark_comes_from_the_option_or_from_other_cells(table):
    assert table("id;weight\na;1.234\n", decimal=",").numbers("weight")[0] == 1234
    assert table("id;weight\na;1.234\n", decimal=".").numbers("weight")[0] == 1.234
    assert table("lat;weight\n52,1;1.234\n").numbers("weight")[0] == 1234
    assert table('lat,weight\n52.1,"1,234"\n').numbers("weight")[0] == 1234


def test_points_that_look_like_thousands_marks_draw_a_warning(table, tmp_path):
    for cells in ("9.000\nb,850", "1.234\nb,850", "9.000\nb,4"):
        with pytest.warns(InputWarning, match="between thousands"):
            table(f"id,weight\na,{cells}\n").numbers("weight")
    for cells in ("1.234\nb,2", "1.234\nb,850\nc,0.5", "1.234\nb,8500", "1.234\nb,9.000"):
        assert table(f"id,weight\na,{cells}\n").numbers("weight")[0] == 1.234
    pytest.importorskip("python_calamine")
    pd.DataFrame({"id": ["a", "b"], "weight": [1.234, 850]}).to_excel(
        tmp_path / "b.xlsx", index=False
    )
    assert table(None, "b.xlsx").numbers("weight").tolist() == [1.234, 850]


def test_a_cell_may_hold_a_line_break(table):
    read = table('id,name,weight\na,"High St,\nLeeds",1\nb,x,2\n')
    assert read.text("name")[0] == "High St,\nLeeds"
    assert read.cells.index.tolist() == [2, 4]


def test_a_misspelt_optional_column_is_not_ignored(table):
    with pytest.raises(InputError, match="'capacty' is close to 'capacity'"):
        table("id,capacty\na,2\n").numbers("capacity", np.inf)
    assert table("id,capacty\na,2\n", columns={"capacity": ""}).numbers("capacity", 9)[0] == 9


def test_an_unknown_column_of_weights_is_not_ignored(table):
    content, frame = "id,x,y,einwohner\na,1,2,50\nb,2,2,70\n", Frame("km", None)
    with pytest.warns(InputWarning, match='weight = "einwohner"'):
        read_demand(table(content), frame, 1, False, None)
    named = table(content, columns={"weight": "Einwohner"})
    assert read_demand(named, frame, 1, False, None).weight.tolist() == [50, 70]


def test_places_without_ids_go_by_their_names(table):
    places = read_places(table("Station,x,y\nAith,1,2\n"), Frame("km", None))
    assert places.ids.tolist() == ["Aith"]


def test_rows_are_kept_and_dropped(table):
    content = "id,kind\n1,Engine\n2,TRUCK\n3,engine\n"
    assert table(content, keep={"Kind": "ENGINE"}, drop={"id": 1}).ids().tolist() == ["3"]
    with pytest.raises(InputError, match="did you mean 'TRUCK'"):
        table(content, keep={"kind": "TRUK"})


def test_our_own_csv_round_trips(table):
    ids, stream = ["=1+1", "+a", "-5", "@x", "'=q", "'s-Gravenhage"], io.BytesIO()
    write_csv(pd.DataFrame({"site": ids, "count": 1}), stream)
    assert table(stream.getvalue()).text("site").tolist() == ids


def test_oversized_files_are_refused(table, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 10)
    with pytest.raises(InputError, match="15 cells are over the limit of 10"):
        table(CLEAN)
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked bytes"):
        table(gzip.compress(b"a" * 5000))


def test_xlsx_with_a_title_and_two_sheets(table, tmp_path):
    pytest.importorskip("python_calamine")
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"id": [1391.0]}).to_excel(book, sheet_name="Zones", index=False)
        FRAME.to_excel(book, sheet_name="Sites", index=False, startrow=2, startcol=1)
        book.sheets["Sites"]["A1"] = "Our stations"
    with pytest.raises(InputError, match="sheets Zones, Sites"):
        table(None, "book.xlsx")
    sites = table(None, "book.xlsx", sheet="Sites")
    assert_clean(sites)
    assert sites.cells.index.tolist() == [4, 5]
    assert table(None, "book.xlsx", sheet="Zones").ids().tolist() == ["1391"]


def test_a_workbook_hides_no_errors_and_mixes_no_marks(table, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    rows = [["id", "cost", "capacity", "bays"], ["a", "1.200,5", "#N/A", "=1+1"], ["b", 1.234]]
    for row in [*rows, ["c", "4.250"]]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    read = table(None, "book.xlsx")
    assert read.numbers("cost").tolist() == [1200.5, 1.234, 4250]
    for column, cause in {"capacity": "#N/A", "bays": "formula"}.items():
        with pytest.raises(InputError, match=cause):
            read.numbers(column, 0.0)


def test_xls_and_text_that_is_only_called_so(table, tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Sites")
    for r, row in enumerate([list(FRAME), *FRAME.to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(tmp_path / "old.xls")
    assert_clean(table(None, "old.xls"))
    assert_clean(table(CLEAN.replace(",", "\t"), "export.xls"))


def test_an_error_in_xls_does_not_pass_for_an_empty_cell(table, tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Sites")
    for r, row in enumerate([["id", "capacity"], ["a", 2], ["b"]]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "old.xls")
    with pytest.raises(InputError, match="row 3: capacity is '#DIV/0!'"):
        table(None, "old.xls").numbers("capacity", np.inf)


def test_parquet_and_geoparquet(table, tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    FRAME.to_parquet(tmp_path / "plain.parquet")
    assert_clean(table(None, "plain.parquet"))
    shapes = FRAME.drop(columns=["lat", "lon"]).assign(g=shapely.to_wkb(shapely.points(LONLAT)))
    geo = json.dumps({"primary_column": "g", "columns": {"g": {"encoding": "WKB"}}})
    data = arrow.Table.from_pandas(shapes).replace_schema_metadata({"geo": geo})
    parquet.write_table(data, tmp_path / "geo.parquet")
    assert_clean(table(None, "geo.parquet"))


@pytest.mark.parametrize("name", ["layer.gpkg", "layer.shp", "layer.geojson", "layer.zip"])
def test_layers_bring_their_own_reference_system(table, tmp_path, name):
    raw = pytest.importorskip("pyogrio.raw")
    utm = pyproj.Transformer.from_crs(4326, 32719, always_xy=True).transform(*LONLAT.T)
    fields = ["id", "name", "weight"]
    raw.write(
        tmp_path / name.replace(".zip", ".shp"),
        shapely.to_wkb(shapely.points(*utm)),
        [FRAME[field].to_numpy() for field in fields],
        fields,
        geometry_type="Point",
        crs="EPSG:32719",
        encoding="utf-8",
    )
    if name.endswith(".zip"):
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, part.name)
    assert_clean(table(None, name))


def test_a_missing_extra_is_named(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"'parquet' extra; run .*pip install"):
        table(b"PAR1")


@pytest.mark.parametrize(
    "content",
    [
        "zone,01,b\n01,0,2.5\nb,,0\n",
        "Minutes by road\n;01;b\n01;0;2,5\nb;;0\n",
        "From,To,Time (min)\n01,01,0\n01,b,2.5\nb,b,0\n",
        "minutes,destination,origin,note\n0,01,01\n2.5,b,01,ferry\n0,b,b\n",
    ],
)
def test_matrices_come_wide_or_long(tmp_path, content):
    (tmp_path / "m.csv").write_text(content)
    matrix = read_matrix(Source(file="m.csv"), tmp_path, unit="min")
    assert matrix.to_dict("index") == {"01": {"01": 0, "b": 2.5}, "b": {"01": np.inf, "b": 0}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to,time_s\na,b,60\n", 'set unit = "s"'),
        ("from,to,km,min\na,b,1,2\n", "which column holds the values"),
        ("from,to,min\na,b,1\na,b,2\n", "row 3: the pair 'a', 'b' is repeated"),
        ("p,q,min\na,b,1\na,c,2\n", "head a list of pairs with from and to"),
    ],
)
def test_doubtful_matrices_are_refused(tmp_path, content, cause):
    (tmp_path / "m.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_matrix(Source(file="m.csv"), tmp_path, unit="min")
