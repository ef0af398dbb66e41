"""The figures that doc/cookbook.md prints."""

import pytest

from runner import ROOT

THERMAL_BREAK = {"Coefficient/Materials": "1: 0.8; 2: 0.035; 3: 2.3; 4: 0.035"}


@pytest.mark.parametrize("case, settings, key, index, printed", [
    ("permeability", {}, "flux", "xmax", "190.34"),
    ("wall", {}, "flux", "2", "32.13"),
    ("wall", {}, "probes", 0, "14.8"),
    ("wall", THERMAL_BREAK, "flux", "2", "9.29"),
    ("wall", THERMAL_BREAK, "probes", 0, "19.1"),
    ("oxygen", {}, "probes", 0, "11.9"),
])
def test_figures(adafac, case, settings, key, index, printed):
    summary = adafac.solve(settings, case=ROOT / "prm" / "cookbook" / f"{case}.prm")
    decimals = len(printed.partition(".")[2])
    assert f"{summary[key][index]:.{decimals}f}" == printed and summary["warnings"] == []
    assert printed in (ROOT / "doc" / "cookbook.md").read_text()


@pytest.mark.parametrize("case, unit, decimals", [("scan", "", (4, 4, 4)), ("reservoir", " mD", (2, 2, 3))])
def test_brackets(adafac, case, unit, decimals):
    summary = adafac.solve({}, case=ROOT / "prm" / "cookbook" / f"{case}.prm")
    assert summary["warnings"] == []
    for i, axis in enumerate("xyz"):
        lower, upper = (f"{summary['effective'][scheme][i][i]:.{decimals[i]}f}{unit}" for scheme in ("two-point", "q1"))
        assert f"| {axis} | {lower} | {upper} |" in (ROOT / "doc" / "cookbook.md").read_text()
