"""Small seeded cases that mix features, against a direct solve. A result is right, or a warning says that it is not.

ADAFAC_SEEDS=FIRST:END runs other seeds than the first few.
"""

import os

import numpy as np
import pytest
import scipy.sparse

import direct
from elements import Elements
from network import Network
from runner import listed

SEEDS = range(*map(int, os.environ.get("ADAFAC_SEEDS", "0:24").split(":")))
ACCURACY = 1e-5
DOUBTS = ("less accurate", "may be off")


class Sample:
    """A field on a grid, and how it is refined and solved. `eps` and `widths` are those of the refined cells."""

    def __init__(self, random):
        self.random = random
        self.dim = dim = int(random.integers(2, 4))
        k, level = self.pick(2, 2, 3), self.pick(0, 0, 0, 1, 2)
        longest = max(1, self.pick(3, *[(48, 13)[dim - 2]] * 3) // k**level)
        cells = [self.pick(1, longest, *random.integers(longest // 2 + 1, longest + 1, 5)) for _ in range(dim)]
        widths = [self.pick(1, 1, 1, 10, 0.3) * (random.uniform(0.5, 2, n) if self.happens(0.15) else np.ones(n))
                  for n in cells]
        eps = np.array([self.field(cells)] * dim)
        if self.happens(0.3):
            eps *= self.pick(0.1, 30) ** (random.random(eps.shape if self.happens(0.3) else (dim, *[1] * dim)))
        self.given = eps, widths
        self.eps, self.widths = eps, [np.repeat(h, k**level) / k**level for h in widths]
        for axis in range(dim):
            self.eps = np.repeat(self.eps, k**level, axis + 1)
        self.ranks = self.pick(1, 1, 1, 2, 3)
        self.settings = {"Mesh/Subdivision factor": k, "Mesh/Initial level": level,
                         "Solver/Method": self.pick("auto", "auto", "auto", "auto", "adafac-jac")}

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def happens(self, chance):
        return self.random.random() < chance

    def field(self, cells):
        random = self.random
        eps = np.exp(self.pick(0, 0, 1, 2) * random.standard_normal(cells))
        contrast = self.pick(1e2, 1e4, 1e7, 1e10)
        pattern = self.pick("plain", "layer", "layer", "islands")
        if pattern == "layer":
            axis = random.integers(self.dim)
            np.moveaxis(eps, axis, 0)[self.pick(0, -1, random.integers(cells[axis]))] /= contrast
        if pattern == "islands":
            eps[random.random(cells) < self.pick(0.05, 0.3)] *= contrast
        if self.happens(0.4):
            eps.ravel()[1:][random.random(eps.size - 1) < self.pick(0.1, 0.4, 0.6)] = 0
        return eps * self.pick(1, 1, 1e-12, 1e5)

    def run(self, adafac, settings):
        result = adafac.run(adafac.deck(*self.given) | self.settings | settings, self.ranks)
        assert result.status == 0, f"{settings}\n{result.log[-3000:]}"
        return result.summary


class BoundaryValueProblem:
    """Conditions of every kind on a sample, with a source and a reaction, and its direct solution."""

    def __init__(self, sample):
        self.sample, self.active = sample, sample.eps[0] > 0
        self.stiffness, self.indices, self.x = direct.links_of(sample.eps, sample.widths, "q1")
        typical = np.median(sample.eps[0][self.active])
        self.periodic = [axis for axis in range(sample.dim) if sample.happens(0.15)]
        self.sides = {}
        offset = sample.pick(0, 0, 0, 300)
        for axis in sorted(set(range(sample.dim)) - set(self.periodic)):
            for end in (0, -1):
                value = offset + sample.pick(0, 1, -2)
                transfer = typical * sample.pick(1e-9, 1e-3, 1, 1e4)
                self.sides[axis, end] = sample.pick(*[("Dirichlet", 0, value)] * (2 if self.sides else 6), *[None] * 4,
                                                    ("Neumann", 0, typical), ("Robin", transfer, transfer * value))
        self.sides = {side: condition for side, condition in self.sides.items() if condition}
        self.reaction = typical * sample.pick(0, 0, 0, 0, 1e-13, 1e-6, 0.1)
        self.source = sample.pick(0, 0, self.reaction, 0.01 * typical)
        self.guess = sample.pick("", "", "1 - x/10")
        self.assemble()

        # What nothing anchors must have no load, and something must be anchored.
        floats = self.network.floats(self.fixed)
        if np.any(self.load[floats] != 0) or floats[self.stiffness.diagonal() > 0].all():
            self.reaction = typical * sample.pick(1e-13, 1e-9, 1e-3)
            self.source = self.source or self.reaction
            self.assemble()
        self.u = self.network.solve(self.start, self.fixed, self.load)

    def side_mass(self, axis, end):
        on_side = self.vertices_of(axis, end)
        others = [h for a, h in enumerate(self.sample.widths) if a != axis]
        spread = scipy.sparse.eye(len(on_side), format="csr")[on_side]
        return spread.T @ direct.mass(1.0 * self.active.take(end, axis), others) @ spread

    def vertices_of(self, axis, end):
        return self.indices[axis] == (0 if end == 0 else self.indices[axis].max())

    def assemble(self):
        volume = direct.mass(1.0 * self.active, self.sample.widths)
        ones = np.ones(volume.shape[0])
        anchors, self.load = self.reaction * volume, self.source * (volume @ ones)
        self.start, self.fixed = 0 * ones, ones < 0
        for side, (kind, transfer, value) in self.sides.items():
            if kind == "Dirichlet":
                self.start[self.vertices_of(*side)], self.fixed[self.vertices_of(*side)] = value, True
            else:
                anchors = anchors + transfer * self.side_mass(*side)
                self.load += value * (self.side_mass(*side) @ ones)
        last = self.indices.max(axis=1, keepdims=True)
        wrapped = np.where(np.isin(range(len(last)), self.periodic)[:, None], self.indices % last, self.indices)
        twins = np.ravel_multi_index(wrapped, last.ravel() + 1)
        self.network = Network(self.stiffness + anchors, twins, anchors @ ones)

    def settings(self):
        entries = {kind: [] for kind in ("Dirichlet", "Neumann", "Robin")}
        for side, (kind, transfer, value) in self.sides.items():
            entries[kind].append(f"{name_of(side)}: {listed([transfer, value][kind != 'Robin':])}")
        return {**{f"Boundary conditions/{kind}": "; ".join(texts) for kind, texts in entries.items()},
                "Boundary conditions/Periodic": listed("xyz"[axis] for axis in self.periodic),
                "Reaction/Expression": self.reaction, "Source/Expression": self.source,
                "Solver/Initial guess": self.guess}

    def fluxes(self):
        """By the sides that they are the sum of. Dirichlet sides that meet share their flux by a convention."""
        residual = self.load - self.network.outflows(self.u)
        prescribed = [side for side, (kind, _, _) in self.sides.items() if kind == "Dirichlet"]
        groups = [[side] for side in prescribed] if len({axis for axis, _ in prescribed}) == 1 else [prescribed]
        fluxes = {tuple(group): residual[np.any([self.vertices_of(*side) for side in group], axis=0)].sum()
                  for group in groups if group}
        flow = np.abs(residual[self.fixed]).sum() + np.abs(self.load - self.network.ground * self.u).sum()
        for side, (kind, transfer, value) in self.sides.items():
            if kind != "Dirichlet":
                fluxes[side, ] = (self.side_mass(*side) @ np.ones(len(self.u))) @ (transfer * self.u - value)
        return fluxes, float(flow)


def name_of(side):
    return "xyz"[side[0]] + ("min", "max")[side[1]]


@pytest.mark.parametrize("seed", SEEDS)
def test_boundary_value_problems(adafac, seed):
    sample = Sample(np.random.default_rng([1, seed]))
    problem = BoundaryValueProblem(sample)
    solved = np.flatnonzero((problem.stiffness.diagonal() > 0) & ~problem.network.floats(problem.fixed))
    probes = sample.random.choice(solved, 30)
    summary = sample.run(adafac, problem.settings() | {"Output/Probes": "; ".join(map(listed, problem.x.T[probes]))})
    doubts = [warning for warning in summary["warnings"] if any(words in warning for words in DOUBTS)]

    u = problem.u
    size = float(np.abs(u[solved]).max())
    if not any("may be off" in doubt for doubt in doubts):
        assert np.abs(np.array(summary["probes"], float) - u[probes]).max() <= ACCURACY * size
    fluxes, flow = problem.fluxes()
    energy = Network(problem.stiffness, np.arange(len(u))).product(u, u)

    # Rounding u to double precision leaves this much of a flux or an energy that should be zero.
    diagonal = problem.stiffness.diagonal() + problem.network.ground
    flux_noise = 1e-15 * size * (diagonal[problem.fixed].sum() + problem.network.ground.sum())
    energy_noise = (1e-13 * size) ** 2 * diagonal.sum()
    if doubts:
        assert flux_noise > 1e-3 * ACCURACY * flow or energy_noise > 1e-3 * ACCURACY * energy, doubts
        return
    assert summary["energy"] == pytest.approx(energy, rel=ACCURACY, abs=energy_noise)
    for sides, flux in fluxes.items():
        assert sum(summary["flux"][name_of(side)] for side in sides) == pytest.approx(
            float(flux), abs=ACCURACY * flow + (100 * flux_noise if energy < energy_noise else 0))


def skewed_mesh(adafac, random, inner_radius):
    """Triangles or quadrilaterals on a unit square, whose inner vertices have moved."""
    n = int(random.integers(2, 5))
    points = np.indices((n + 1, n + 1)).reshape(2, -1).T / n
    points += random.uniform(-0.2, 0.2, points.shape) / n * ((0 < points) & (points < 1))
    cells = [(v, v + n + 1, v + n + 2, v + 1) for v in range(n * (n + 1)) if v % (n + 1) < n]
    if random.random() < 0.5:
        return adafac.mesh(points + [inner_radius, 0], [(1, cell) for cell in cells])
    return adafac.mesh(points + [inner_radius, 0], [(1, half) for c in cells for half in (c[:3], (c[0], *c[2:]))], 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_laws_tensors_and_revolution(adafac, seed):
    random = np.random.default_rng([3, seed])

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def function_of(text):
        return lambda x, u: eval(text.replace("^", "**"), {"x": x[0], "y": x[1], "u": u, "exp": np.exp}) + 0 * u

    dim, k = pick(2, 2, 2, 3), pick(2, 2, 3)
    revolved, x_min = dim == 2 and pick(True, False), pick(0, 0.5)
    lower = np.array([x_min, 0, 0][:dim])
    settings = skewed_mesh(adafac, random, x_min) if dim == 2 and pick(True, False) else {
        "Domain/Lower corner": listed(lower), "Domain/Upper corner": listed(lower + 1),
        "Domain/Subdivisions": listed(random.integers(2, 4, dim))}
    tensor = np.eye(dim) + pick(0, 1, 1) * np.outer(*[random.uniform(-2, 2, dim)] * 2)
    law, reaction = pick("1", "1 + x*y", "1 + 0.1*u^2"), pick("0", "0", "2", "1 + u^2", "3 / (1 + u^2)^0.25")
    source = pick("3", "5 - u^3", "4 + 0.3*exp(-u^2) * y")
    g, a = pick(("-0.2*(u^4 - 1)", "0"), ("-2*u^3", "0"), ("1", "1 + u^2"), ("2*y", "3"))
    is_held = pick(True, False)
    entries = [*np.diag(tensor), *tensor[np.triu_indices(dim, 1)]]
    result = adafac.run(settings | {
        "Dimension": dim, "Mesh/Subdivision factor": k, "Mesh/Initial level": pick(0, 1, 1, 2 if dim * k < 6 else 1),
        "Domain/Coordinates": "axisymmetric" if revolved else "cartesian", "Output/Format": "vtu",
        "Coefficient/Expression": "; ".join(f"({entry}) * ({law})" for entry in entries),
        "Reaction/Expression": reaction, "Source/Expression": source,
        "Boundary conditions/Dirichlet": "ymin: 1 + x" if is_held else "",
        **({"Boundary conditions/Neumann": f"xmax: {g}"} if a == "0" else
           {"Boundary conditions/Robin": f"xmax: {a}, {g}"}),
        "Solver/Method": pick("auto", "auto", "adafac-sym"), "Solver/Kernel": pick("auto", "auto", "fe-evaluation"),
        "Solver/Initial guess": pick("", "0")}, pick(1, 1, 2, 3))
    assert result.status == 0 and result.summary["fallback"] is None, result.log[-3000:]

    mesh = Elements(result.directory, dim, revolved)
    centres = mesh.x[mesh.cells].mean(axis=1).T

    def stiffness(u):
        return mesh.stiffness(lambda x, mean: tensor[:, :, None] * function_of(law)(x, mean), u)

    def outflow(u):
        return mesh.integrals(mesh.faces(0, x_min + 1), lambda x, v: function_of(a)(x, v) * v - function_of(g)(x, v), u)

    def residual(u):
        c = function_of(reaction)(centres, u[mesh.cells].mean(axis=1))[:, None]
        return stiffness(u) @ u + outflow(u) + mesh.integrals(
            mesh.cells, lambda x, v: c * v - function_of(source)(x, v), u)

    fixed = is_held & np.isclose(mesh.x[:, 1], 0)
    assert mesh.u[fixed] == pytest.approx(1 + mesh.x[fixed, 0])
    assert mesh.error(residual, ~fixed) <= ACCURACY * np.abs(mesh.u).max()
    assert result.summary["energy"] == pytest.approx(mesh.u @ stiffness(mesh.u) @ mesh.u, rel=ACCURACY)
    assert result.summary["flux"]["xmax"] == pytest.approx(outflow(mesh.u).sum(), rel=ACCURACY)
    if is_held:
        assert result.summary["flux"]["ymin"] == pytest.approx(
            -residual(mesh.u)[fixed].sum(), rel=ACCURACY, abs=ACCURACY)


@pytest.mark.parametrize("seed", SEEDS)
def test_upscaling(adafac, seed):
    sample = Sample(np.random.default_rng([2, seed]))
    conditions = sample.pick("sealed", "linear", "periodic")
    summary = sample.run(adafac, {"Upscaling/Directions": "all", "Upscaling/Conditions": conditions})
    for scheme in ("q1", "two-point"):
        wanted = direct.effective(sample.eps, sample.widths, scheme, conditions)
        found = np.nan_to_num(np.array(summary["effective"][scheme], float))
        sizes = np.sqrt(np.diag(wanted) + 1e-24 * sample.eps.max())
        assert (abs(found - wanted) <= ACCURACY * np.outer(sizes, sizes)).all(), f"{scheme}\n{found}\n{wanted}"
