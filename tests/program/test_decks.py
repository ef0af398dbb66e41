"""Eclipse decks against OPM's parser, and what is refused or warned of."""

import numpy as np
import pytest
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser

from grids import expect, on_grid

# Indexed [z, y, x].
FIELD = np.random.default_rng(1).integers(1, 100, (3, 2, 4))
ACTIVE = 1 * (FIELD > 30)
GRID = "RUNSPEC\nDIMENS\n4 2 3 /\nGRID\nDX\n24*20 /\nDY\n24*10 /\nDZ\n24*2 /\nTOPS\n8*1000 /\nPORO\n24*0.2 /\n"


def array(keyword, values):
    return f"{keyword}\n{' '.join(map(str, np.ravel(values)))} /\n"


PERMX = array("PERMX", FIELD)
TOP_LAYER = "BOX\n1 4 1 2 1 1 /\n" + array("PERMX", FIELD[0]) + "ENDBOX\n"


def deck(folder, text):
    (folder / "MODEL.DATA").write_text(text)
    return folder / "MODEL.DATA"


@pytest.mark.parametrize("text", [
    TOP_LAYER, TOP_LAYER + "ADD\nPERMX 10 1 4 1 2 1 1 /\n/\n",
    TOP_LAYER + "EQUALS\nPERMX 5 1 4 1 2 2 2 /\n/\n",
    PERMX + "BOX\n1 1 1 1 1 1 / PERMX there\nENDBOX  end of PERMX\nMULTIPLY  PERMX by three\nPERMX 3 / PERMX 9 /\n/\n",
    PERMX.replace("PERMX", "PERMX  from 2 well tests"),
    PERMX + "RPTGRID\nPERMX\nMULTX /\nFAULTS\nEND 1 1 1 1 1 1 X /\n/\nGRIDUNIT\nMETRES\n/\nINIT\nADD\nPERMX 1 /\n/\n",
    array("PERMX", np.where(ACTIVE, FIELD, -999)) + array("NTG", ACTIVE) + array("MULTX", 10 - 9 * ACTIVE)
    + array("ACTNUM", ACTIVE),
    PERMX + array("MULTPV", 3 * ACTIVE), PERMX + "EDIT\n" + array("PORV", 80 * ACTIVE), PERMX + array("NTG", ACTIVE),
    PERMX + "EDIT\nMULTIPLY\nPORV 1000 /\nPORV 0 1 1 1 1 1 1 /\n/\n", PERMX + "END\nMULTIPLY\nPERMX 2 /\n/\n"])
def test_the_field_is_that_of_opm(adafac, tmp_path, text):
    path = deck(tmp_path, GRID + text)
    state = EclipseState(Parser().parse(str(path)))
    is_active = np.zeros(FIELD.size, bool)
    numbered = EclipseState(Parser().parse_string(GRID + array("MULTNUM", range(1, 25)) + text))
    is_active[numbered.field_props()["MULTNUM"] - 1] = True
    wanted = np.zeros(FIELD.size)
    millidarcy = 9.869232667160130e-16
    wanted[is_active] = np.round(state.field_props()["PERMX"] / millidarcy, 6)
    expect(adafac, path, wanted.reshape(FIELD.shape), (20, 10, 2))


def test_an_edit_below_a_top_layer_finds_its_values(adafac, tmp_path):
    """OPM 2022 gives this field too. Later versions refuse the deck."""
    path = deck(tmp_path, GRID + TOP_LAYER + "MULTIPLY\nPERMX 10 1 4 1 2 2 3 /\n/\n")
    expect(adafac, path, FIELD[0] * np.reshape([1, 10, 10], (3, 1, 1)), (20, 10, 2))


def test_placeholders_in_the_geometry_a_title_and_skipped_records(adafac, tmp_path):
    # OPM 2022 does not follow SKIP, so it cannot be the reference here.
    text = ("TITLE\nMULTIPLY PERMX by three\nDIMENS\n4 2 3 /\n" + array("DX", np.where(ACTIVE, 20, -1))
            + "DYV\n2*10 /\n" + array("DZ", 2 * ACTIVE) + array("PORO", 0.2 * ACTIVE) + array("ACTNUM", ACTIVE)
            + array("PERMX", np.where(ACTIVE, FIELD, np.nan)) + "SKIP\nMULTIPLY\nPERMX 100 /\n/\nENDSKIP\n"
            + "SKIP300\nADD\nPERMX 1 /\nSKIP100\nPERMX 9 /\nENDSKIP\n/\n")
    expect(adafac, deck(tmp_path, text), (FIELD + 1) * ACTIVE, (20, 10, 2))


@pytest.mark.parametrize("text, words", [
    ("ADDZCORN\n5 1 1 1 1 1 1 /\n/\n", "ADDZCORN"), ("HMMULTX\n24*2 /\nINIT\n", "HMMULTX"), ("SKIP\n", "ENDSKIP"),
    ("EQUALS\nPERMJ 3 /\n/\n", "PERMJ"), ("MULTIREG\nPORV 0 1 /\n/\n", "MULTIREG"),
    ("MULTIPLY PERMX 1 /\n/\n", "remark"),
    ("MULTIPLY\n/\n'PERMX' 2 /\n/\n", "no keyword"), ("GDORIENT\nINC DEC INC DOWN LEFT /\n", "GDORIENT"),
    (array("DEPTHZ", range(15)), "DEPTHZ"), ("TOPS\n8*1000 8*1002 8*1005 /\n", "gaps")])
def test_what_may_change_the_flow_is_warned_of(adafac, tmp_path, text, words):
    expect(adafac, deck(tmp_path, GRID + PERMX + text), FIELD, (20, 10, 2), warning=words)


def test_later_sections_are_not_warned_of(adafac, tmp_path):
    path = deck(tmp_path, GRID + "PROPS\nSWOF\n0 0 1 0\n1 1 0 0 /\nREGIONS\n" + array("SATNUM", FIELD))
    expect(adafac, path, FIELD, (20, 10, 2), Coefficient__Keyword="SATNUM")


@pytest.mark.parametrize("text, words", [
    (array("PERMX", np.where(ACTIVE, FIELD, -999)), "is -999 in cell"), (PERMX + "MULTIPLY\nPERMX 10", "cut short"),
    (PERMX + "OPERATE\nPORO 6* MULTA PORO 2 1 /\n/\nCOPY\nPORO PERMX /\n/\n", "COPY needs PORO"),
    (array("PERMX", [*FIELD.ravel()[:-1], np.nan]), "in cell (4, 2, 3)"),
    ("SPECGRID\n4 2 3 1 T /\n" + PERMX, "radial")])
def test_refusals(adafac, tmp_path, text, words):
    assert words in adafac.refusal(on_grid(deck(tmp_path, GRID + text)))
