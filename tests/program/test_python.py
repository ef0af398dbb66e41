"""The Python package's results, against direct solves, closed forms and the program."""

import pickle

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest

import direct
from adafac import InputError, ResultWarning, SolveError, solve, upscale
from runner import ROOT
from test_upscaling import CONDITIONS, SCHEMES, porous, rough

pytestmark = pytest.mark.filterwarnings("error::adafac.ResultWarning")
SPACING = (1, 2, 0.5)
LABELS = np.random.default_rng(1).integers(0, 4, (19, 6, 35))
MATERIALS = {0: 0.0, 1: 1.0, (2, 3): (5, 0.25, 2)}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path_factory, monkeypatch):
    """No test may leave a file in the working directory."""
    folder = tmp_path_factory.mktemp("working")
    monkeypatch.chdir(folder)
    yield
    plt.close("all")
    assert list(folder.iterdir()) == []


def expect_direct_values(result, eps, spacing, conditions="sealed"):
    assert result.summary["fallback"] is None
    for scheme in SCHEMES:
        assert np.nan_to_num(result.effective[scheme]) == pytest.approx(
            direct.effective(eps, spacing, scheme, conditions), abs=3e-6 * eps.mean())


def test_labels_with_a_tensor():
    table = np.array([[0, 1, 5, 5], [0, 1, 0.25, 0.25], [0, 1, 2, 2]])
    part = LABELS[:7, :, :9]
    result = upscale(part, MATERIALS, SPACING)
    expect_direct_values(result, table[:, part.T], SPACING)
    assert result.porosity == pytest.approx((part > 0).mean())


def unaligned(array):
    records = np.zeros(array.shape, [("flag", "u1"), ("value", "f8")])
    records["value"] = array
    return records["value"]


@pytest.mark.parametrize("stored", [
    *(LABELS.astype(kind) for kind in ("u1", "i1", ">u2", "<i4", ">i8", "u8", "f2", ">f4", ">f8", np.longdouble)),
    np.asfortranarray(LABELS), LABELS[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1], np.repeat(LABELS, 3, 2)[..., 1::3],
    LABELS.transpose(1, 0, 2).copy().transpose(1, 0, 2), unaligned(LABELS), LABELS.tolist(), np.ma.array(LABELS)])
def test_any_type_and_layout(stored):
    found, plain = (upscale(array, MATERIALS, SPACING, "z", schemes="q1").bounds()[1] for array in (stored, LABELS))
    assert found == plain


@pytest.mark.parametrize("conditions", CONDITIONS)
def test_an_array_per_axis(conditions):
    eps = np.round(9 * rough((2, 21, 13)) ** 0.3 + 1).astype(np.uint8)
    result = upscale((eps[0].T, eps[1].T.astype(">f4")), cell_size=(1, 3), conditions=conditions)
    expect_direct_values(result, 1.0 * eps, (1, 3), conditions)


def test_keys_are_the_values_of_the_array_exactly():
    grey = np.broadcast_to(np.array([0.1, 0.7, 9e9], np.float32), (5, 3))
    result = upscale(grey, {grey[0, 0]: 1, (0.5, np.inf): np.float32(4)})
    assert (result.bounds("x"), result.bounds("y")) == (pytest.approx((2, 2)), pytest.approx((3, 3)))
    assert upscale(grey > 0.5, {False: 1, np.True_: 4}).bounds() == pytest.approx((2, 2))


def test_it_is_the_programs_result(adafac):
    case = ROOT / "prm" / "cookbook" / "scan.prm"
    program, result = adafac.run({"Upscaling/Directions": "z"}, case=case), solve(case, {"upscaling/directions": "z"})
    assert result.summary.keys() == program.summary.keys() and result.summary["meshes"] == program.summary["meshes"]
    assert all(line in program.log for line in repr(result).splitlines()) and "lies between the two" in str(result)
    assert np.isnan(result.tortuosity["q1"][:2]).all() and 0 < result.effective_error["q1"][2, 2] < 1e-6
    assert pickle.loads(pickle.dumps(result)).bounds() == result.bounds("z")


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("cells", [(75, 70), (21, 19, 35)])
def test_fields_lie_on_the_sample(cells, conditions):
    """Layers along the drive leave u linear. One of them is inactive."""
    eps = np.broadcast_to(rough(cells[0]), cells[::-1]).copy()
    eps[..., 3] = 0
    result = upscale(eps, directions="y", conditions=conditions, fields=True, settings={"Solver/Tolerance": 1e-9})
    for scheme, extra in (("two-point", 0), ("q1", 1)):
        u = np.moveaxis(result.field("y", scheme), -2, -1)
        assert result.field("y", scheme).shape == tuple(n + extra for n in eps.shape)
        assert np.isnan(u).sum() == (0 if extra else (eps == 0).sum())
        steps = np.diff(u)
        assert steps[~np.isnan(steps)] == pytest.approx(-1 / cells[1] if conditions == "sealed" else 1, rel=1e-4)


def test_fields_of_a_porous_sample_are_those_in_the_file(tmp_path):
    result = upscale(porous((40, 37), 0.7).T, fields=True, settings={"Output/Directory": tmp_path})
    mesh = meshio.read(tmp_path / "solution-0000.0000.vtu")
    x, y, _ = mesh.points.astype(int).T
    np.testing.assert_array_equal(result.field("y", "q1")[y, x], mesh.point_data["solution_q1_y"])
    first = mesh.cells[0].data[:, 0]
    np.testing.assert_array_equal(result.field()[y[first], x[first]], mesh.cell_data["solution_two-point_x"][0])
    np.testing.assert_array_equal(result.plot().images[0].get_array().filled(np.nan), result.field())


@pytest.mark.parametrize("dim, settings, n_points, coefficient", [
    (2, {"Mesh": {"Initial level": 5, "Patch size": 4}, "Domain/Lower corner": (0.1, -0.3)}, 33**2, 1),
    (2, {"Mesh/Initial level": 2, "Mesh/Patch size": 2, "Mesh/Maximum level": 3, "Mesh/Refine where": "x + y == 0",
         "Coefficient/Expression": "3; 2; 1"}, 5**2 + 5**2 - 3**2, [3, 2, 1]),
    (3, {"Mesh/Subdivision factor": 3, "Mesh/Initial level": 2, "Mesh/Patch size": 3,
         "Coefficient/Expression": "3; 2; 1"}, 10**3, [3, 2, 1]),
    (3, {"Domain/Shape": "l-shape", "Mesh/Initial level": 1}, 5**3 - 2**3, 1)])
def test_each_vertex_comes_once(dim, settings, n_points, coefficient):
    result = solve(settings={"Dimension": dim, "Boundary conditions/Dirichlet": {"all": "x + 2*y"}, **settings})
    assert result.points.shape == (n_points, dim) and set(result.cells.ravel()) == set(range(n_points))
    assert result.solution == pytest.approx(result.points[:, :2] @ [1, 2], abs=1e-6)
    assert (result.coefficient == coefficient).all() and len(result.coefficient) == len(result.cells)
    flux = [-1, -2, 0][:dim] if coefficient == 1 else [-5, -5] if dim == 2 else [-3, -4, 0]
    assert np.abs(result.flux - flux).max() < 1e-5

    # Either way, the polygons fill the section, and have the value at their centre.
    picture = result.plot(position=0.3).collections[0]
    outlines = [path.vertices for path in picture.get_paths()]
    areas = np.array([abs(np.sum(v[:-1, 0] * v[1:, 1] - v[:-1, 1] * v[1:, 0])) / 2 for v in outlines])
    assert areas.sum() == pytest.approx(np.ptp(result.points[:, :2], axis=0).prod())
    centres = np.array([(v.min(axis=0) + v.max(axis=0)) / 2 for v in outlines])
    assert np.asarray(picture.get_array()) == pytest.approx(centres @ [1, 2], abs=1e-6)


def test_the_faces_of_a_slit_keep_their_own_points(adafac):
    points = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2), (2, 2), (0, 1)]
    cells = [(1, (0, 1, 4, 3)), (1, (1, 2, 5, 4)), (1, (4, 5, 8, 7)), (1, (9, 4, 7, 6))]
    with pytest.warns(ResultWarning):
        result = solve(settings={**adafac.mesh(points, cells), "Mesh/Initial level": 2,
                                 "Boundary conditions/Dirichlet": {"ymin": 0, "ymax": 1}})
    assert len(result.points) == 9**2 + 4


def test_an_array_in_an_ordinary_run():
    eps = porous((30, 23), 0.8) * rough((30, 23))
    result = solve(array=eps.T, settings={"Boundary conditions/Dirichlet": {"xmin": 1, "xmax": 0},
                                          "Output/Probes": [(0, 5.5), (30, 5.5)]})
    assert result.summary["flux"]["xmax"] == pytest.approx(direct.flow(eps, (1, 1))[0])
    assert np.array_equal(result.coefficient, eps[tuple(result.points[result.cells[:, 0]].astype(int).T)])
    assert len(result.summary["probes"]) == 2


def test_an_array_replaces_the_file_of_a_case():
    result = solve(ROOT / "prm" / "cookbook" / "scan.prm", array=np.tile([0, 0, 0, 7], (2, 3, 1)))
    assert result.bounds("y") == pytest.approx((0.75, 0.75))


ONES = np.ones((4, 5))


@pytest.mark.parametrize("call, cause", [
    (lambda: upscale(-ONES), "the array: the value at x, y, z = 0, 0, 0 is -1"),
    (lambda: upscale(ONES * np.nan), "is nan"), (lambda: upscale(ONES * 0), "no cell is active"),
    (lambda: upscale(ONES[0]), r"shape \(5,\)"), (lambda: upscale(ONES[:0]), "shape"),
    (lambda: upscale(ONES * 1j), "complex"), (lambda: upscale([[1, 2], [3]]), "array"),
    (lambda: upscale("scan.tif"), "Read the file"), (lambda: upscale(np.ma.masked_equal(np.eye(3), 0)), "masked"),
    (lambda: upscale((ONES, ONES.T)), "differ in their cells"), (lambda: upscale((ONES,) * 3), "3 arrays"),
    (lambda: upscale(ONES, {0: 1}), "no entry for 1"), (lambda: upscale(ONES, {}), "no entry"),
    (lambda: upscale(ONES, {(0, 1): 1, 1: 2}), "overlaps"), (lambda: upscale(ONES, directions="z"), "no axis"),
    (lambda: upscale(ONES, directions=""), "no axis"), (lambda: upscale(ONES, cell_size=(1, 1, 1)), "Cell size"),
    (lambda: upscale(ONES, conditions="periodc"), "Did you mean 'periodic'"),
    (lambda: upscale(ONES, comm="all"), "communicator"),
    (lambda: upscale(ONES, settings={"Coefficient/File": "a.npy"}), "Both"),
    (lambda: upscale(ONES, directions="x").bounds("y"), "not solved"),
    (lambda: solve("absent.prm"), "absent.prm"), (lambda: solve(b"\xff.prm"), ".prm"),
    (lambda: solve({"Dimension": 3}), "settings="), (lambda: solve(settings=["Dimension=3"]), "dict"),
    (lambda: solve(settings={"Mesh/Intial level": 3}), "Did you mean 'Initial level'"),
    (lambda: solve(settings={"Mesh/Initial level": 25}), "memory")])
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
    assert upscale(3 * ONES).bounds() == pytest.approx((3, 3))


def test_warnings_are_pythons_and_point_to_the_caller():
    with pytest.warns(ResultWarning, match="If they are labels") as caught:
        upscale(np.array([[1, 255]] * 2, np.uint8))
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(ResultWarning, match="slows a point smoother"):
        solve(settings={"Coefficient/Expression": "1; 100", "Solver/Smoother": "l1-jacobi", "Source/Expression": 1,
                        "Boundary conditions/Dirichlet": "all: 0"})


def test_a_failed_solve_raises():
    with pytest.raises(SolveError, match=r"out of cycles after 1 cycles.*\nTry more Solver/Maximum cycles") as caught:
        upscale(rough((90, 90)), settings={"Solver/Maximum cycles": 1})
    assert "q1 along x" in pickle.loads(pickle.dumps(caught.value)).log
    with pytest.raises(SolveError, match="diverged"):
        solve(settings={"Solver": {"Krylov": "none", "Damping": 2}, "Boundary conditions/Dirichlet": "all: x"})


def test_fields_that_were_not_kept():
    with pytest.raises(AttributeError, match="fields=True"):
        upscale(ONES).plot()
    assert not hasattr(upscale(ONES, fields=True), "points")
