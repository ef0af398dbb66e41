"""The figures that doc/cookbook.md prints."""

import numpy as np
import pytest
from scipy.optimize import brentq

from runner import ROOT

THERMAL_BREAK = {"Coefficient/Materials": "masonry: 0.8; insulation: 0.035; concrete: 2.3; joint: 0.035"}


@pytest.mark.parametrize("case, settings, key, index, printed", [
    ("permeability", {}, "flux", "xmax", "190.34"),
    ("wall", {}, "flux", "outside", "32.13"),
    ("wall", {}, "probes", 0, "14.8"),
    ("wall", THERMAL_BREAK, "flux", "outside", "9.29"),
    ("wall", THERMAL_BREAK, "probes", 0, "19.1"),
    ("oxygen", {}, "probes", 0, "12.0"),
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


def test_radiating_pipe(adafac):
    resistance = (1 / (2000 * 0.05) + np.log(0.055 / 0.05) / 45 + np.log(0.095 / 0.055) / 0.06) / (2 * np.pi * 0.1)
    surface = brentq(lambda u: (450 - u) / resistance
                     - 2 * np.pi * 0.095 * 0.1 * (0.9 * 5.67e-8 * (u**4 - 293**4) + 2 * (u - 293)**1.25), 293, 450)
    summary = adafac.solve({}, case=ROOT / "prm" / "cookbook" / "pipe.prm")
    assert summary["warnings"] == []
    for name, flux, probe in (("Closed form", (450 - surface) / resistance, surface),
                              ("adafac", summary["flux"]["air"], summary["probes"][0])):
        assert f"| {name} | {flux:.3f} W | {probe:.2f} K |" in (ROOT / "doc" / "cookbook.md").read_text()


def test_iso_10211_within_the_tolerance_of_the_standard(adafac):
    summary = adafac.solve({}, case=ROOT / "prm" / "cookbook" / "iso10211.prm")
    assert summary["probes"] == pytest.approx([7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3], abs=0.1)
    assert summary["flux"]["top"] == pytest.approx(9.5, abs=0.1) and summary["warnings"] == []
    row = " | ".join(f"{value:.2f}" for value in (*summary["probes"], summary["flux"]["top"]))
    assert f"| adafac | {row} |" in (ROOT / "doc" / "cookbook.md").read_text()
