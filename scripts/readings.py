"""The paper's experiments under the other readings that its description of them allows."""

from itertools import product

import numpy as np

from runner import Settings, level
from study import OPERATORS, PAPERS_METHODS, Study, material, outcome

SAMPLED: Settings = {"Solver/Transfer": "linear", "Solver/Coarse operators": "sampled"}


def probes_beside_jump(finest: int) -> Settings:
    """The vertices next to the centre: first on the side of low eps, then on that of high eps."""
    low, high = 0.5 + 0.5 / 3**finest, 0.5 - 0.5 / 3**finest
    return {**level(finest), "Output/Probes": f"{low}, {low}; {high}, {high}"}


def true_probes(study: Study, settings: Settings) -> list[float]:
    exact = {"Solver/Krylov": "cg", "Solver/Norm": "scaled", "Solver/Tolerance": 1e-10}
    return list(study.run("paper/probe.prm", {**settings, **exact}).summary["probes"])


def oscillation(ratios: list[float]) -> str:
    """The largest error after the first crossing of the true value, and the crossings by more than 1 %."""
    errors = np.array(ratios) - 1
    large = errors[abs(errors) > 0.01]
    crossings = np.flatnonzero(np.diff(np.sign(large)))
    return f"{100 * abs(large[crossings[0] + 1:]).max():.0f} % ({len(crossings)})" if len(crossings) else "none"


def probe_readings(study: Study) -> None:
    common = probes_beside_jump(4 if study.quick else 6)
    operators = {"linear, averaged": OPERATORS["linear"], "linear, sampled": SAMPLED, "BoxMG": OPERATORS["BoxMG"]}

    # The jump runs through the centres of a column of cells on every level.
    ties = {tie: {"Coefficient/Model": "expression", "Coefficient/Expression": f"if(x < 0.5 {sign} 1e-9, 1, 1e-7)"}
            for tie, sign in (("low", "-"), ("high", "+"))}
    runs = study.run_all("paper/probe.prm", product(operators, ties, PAPERS_METHODS), lambda key: {
        **common, **operators[key[0]], **ties[key[1]], "Solver/Method": key[2], "Solver/Tolerance": 0,
        "Solver/Maximum cycles": 80})
    rows = [["Operators", "eps on the jump", "eps at the probe", *PAPERS_METHODS]]
    for name, tie, (probe, side) in product(operators, ties, enumerate(("low", "high"))):
        true_value = true_probes(study, {**common, **ties[tie]})[probe]
        histories = [runs[name, tie, method].column(f"probe_{probe + 1}", "probes.csv") for method in PAPERS_METHODS]
        rows.append([name, tie, side, *(oscillation([u / true_value for u in history]) for history in histories)])
    study.table("The probe with all levels: its largest swing, and its crossings of the true value", rows)


def adaptive_readings(study: Study) -> None:
    pass
