"""Tests of `roofnet.io.vectors.spreadsheets`."""

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.files import FOOTPRINT
from roofnet import InputError
from roofnet.io.vectors.footprints import FootprintFile


@given(
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    above=st.sampled_from(["", "sep={}\n", "Plans of the town{0}{0}\n\n"]),
    column=st.sampled_from(["WKT", "wkt_geom", "geometry"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_table_however_it_was_saved(tmp_path_factory, separator, encoding, above, column, ending):
    rows = [["id", column, "street"], ["007", f'"{FOOTPRINT.wkt}"', '"Große Straße; 1, 2"'], ["", "", ""]]
    text = above.format(separator) + "".join(separator.join(row) + "\n" for row in rows)
    path = tmp_path_factory.mktemp("table") / "plans.csv"
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    (footprint,) = FootprintFile(path).load().all
    assert (footprint.source_id, footprint.geometry) == ("007", FOOTPRINT)
    assert footprint.attributes["street"] == "Große Straße; 1, 2"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_cells_are_trimmed_without_harm_to_their_last_letter(tmp_path, encoding):
    pasted = FOOTPRINT.wkt.replace(" ", "\N{NO-BREAK SPACE}")
    (tmp_path / "plans.csv").write_text(f"WKT;città;\n{pasted}\0; Università ;\n", encoding)
    (footprint,) = FootprintFile(tmp_path / "plans.csv").load().all
    assert footprint.geometry == FOOTPRINT
    assert footprint.attributes.keys() - {"WKT"} == {"città"}
    assert footprint.attributes["città"] == "Università"


def test_a_bare_column_keeps_its_first_row_and_its_system(tmp_path):
    (tmp_path / "plans.txt").write_text(f"{FOOTPRINT.wkt}\n{FOOTPRINT.wkt}\n")
    (tmp_path / "plans.prj").write_text(pyproj.CRS(28992).to_wkt("WKT1_ESRI"))
    footprints = FootprintFile(tmp_path / "plans.txt").load()
    assert [footprint.geometry for footprint in footprints.all] == [FOOTPRINT] * 2
    assert footprints.crs == "Amersfoort / RD New"


def test_a_table_without_polygons_says_what_it_needs(tmp_path):
    (tmp_path / "plans.csv").write_text("id,street\n1,High Street\n")
    with pytest.raises(InputError, match="needs a column of polygons as WKT"):
        FootprintFile(tmp_path / "plans.csv").check()
