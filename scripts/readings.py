"""The paper's experiments under the other readings that its description of them allows."""

from itertools import product

import numpy as np

from runner import Settings, level
from study import OPERATORS, PAPERS_METHODS, Study, material, outcome

SAMPLED: Settings = {"Solver/Transfer": "linear", "Solver/Coarse operators": "sampled"}
CURVATURE: dict[str, Settings] = {"Refinable": {"Adaptivity/curvature/Vertices": "refinable"},
                                  "Difference": {"Adaptivity/curvature/Measure": "difference"}}

# The coefficient, the exponent of its contrast, the method and the operators.
Case = tuple[str, int, str, str]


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
    if not abs(errors[-1]) < 10:
        return "div"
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


def growth_readings(study: Study) -> None:
    models = ["constant", "jump", "needle", "checkerboard"]
    rules: dict[str, Settings] = {"Main": {}, **CURVATURE}
    runs = study.run_all("paper/adaptive.prm", product(rules, models), lambda key: {
        **study.adaptive, **rules[key[0]], **material(key[1], 3), "Adaptivity/Maximum steps": "auto",
        "Adaptivity/Maximum unknowns": 400000, "Solver/Maximum cycles": 80})
    rows = [["Reading", *models]]
    for rule in rules:
        meshes = [runs[rule, model].summary["meshes"] for model in models]
        rows.append([rule, *(f"{len(of_run) - 1}: {of_run[-1]['unknowns']:,}" for of_run in meshes)])
    study.table("Steps and unknowns within 80 cycles and 400,000 unknowns, without Maximum steps", rows)


def adaptive_readings(study: Study) -> None:
    """The runs in which the main results differ from the paper's, or leave a doubt."""
    cases = [(model, exponent, method, "linear") for model, exponent in (("jump", 1), ("jump", 5), ("needle", 1))
             for method in PAPERS_METHODS]
    cases += [("needle", 1, "additive", "BoxMG"), ("needle", 3, "adafac-jac", "linear"),
              ("checkerboard", 3, "adafac-pi", "linear"), ("checkerboard", 5, "adafac-jac", "linear")]
    readings: dict[str, Settings] = {
        "Main": {}, "6 steps": {"Adaptivity/Maximum steps": 6}, "16 steps": {"Adaptivity/Maximum steps": 16},
        **CURVATURE, "Sampled": SAMPLED, "Sampled, high": {**SAMPLED, "Coefficient/Model": "expression"},
        "Truncated": {"Solver/Auxiliary restriction": "truncated"}}

    def applies(reading: str, case: Case) -> bool:
        model, _, method, operators = case
        return {"Sampled": operators == "linear", "Sampled, high": model == "jump",
                "Truncated": method == "adafac-jac"}.get(reading, True)

    def settings_of(key: tuple[str, Case]) -> Settings:
        model, exponent, method, operators = key[1]
        high = {"Coefficient/Expression": f"if(x < 0.5 + 1e-9, 1, 1e-{exponent})"} if "high" in key[0] else {}
        return {**study.adaptive, **material(model, exponent), "Solver/Method": method, **OPERATORS[operators],
                **readings[key[0]], **high}

    runs = study.run_all("paper/adaptive.prm", (key for key in product(readings, cases) if applies(*key)), settings_of)
    study.table("Cycles to 1e-8 on adaptive meshes, by reading", [["Run", *readings]] + [
        ["{} 1e{}, {}, {}".format(*case), *(outcome(runs[name, case]) if applies(name, case) else ""
                                            for name in readings)] for case in cases])
