"""Direct solves on a box."""

import functools

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from network import Network


def stiffness(eps, spacing):
    """eps is indexed [x, y(, z)], or has one such array per axis. It may be zero."""
    dim = len(spacing)
    by_axis = eps if eps.ndim > dim else [eps] * dim
    shape = np.add(by_axis[0].shape, 1)
    cells = np.indices(by_axis[0].shape).reshape(dim, -1)
    corners = np.array([np.ravel_multi_index(cells + np.array(corner)[:, None], shape)
                        for corner in np.ndindex(*[2] * dim)])
    entries = 0
    for derivative, values in enumerate(by_axis):
        factors = [np.array([[1, -1], [-1, 1]]) / h if axis == derivative else np.array([[2, 1], [1, 2]]) * h / 6
                   for axis, h in enumerate(spacing)]
        entries = entries + functools.reduce(np.kron, factors)[:, :, None] * values.ravel()
    rows, columns = np.broadcast_arrays(corners[:, None], corners[None, :])
    matrix = scipy.sparse.csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())))
    matrix.eliminate_zeros()
    return matrix, np.indices(shape).reshape(dim, -1)


def flow(eps, spacing, axis=0):
    """For a unit drop: the flux, the unknowns that a side reaches, and the number of regions that none reaches."""
    matrix, vertices = stiffness(eps, spacing)
    inlet, outlet = vertices[axis] == 0, vertices[axis] == vertices[axis].max()
    regions = scipy.sparse.csgraph.connected_components(matrix)[1]
    active = matrix.diagonal() > 0
    reached = active & np.isin(regions, regions[inlet | outlet])
    free, u = reached & ~inlet & ~outlet, 1.0 * inlet
    u[free] = scipy.sparse.linalg.spsolve(matrix[free][:, free].tocsc(), -(matrix @ u)[free])
    return u @ (matrix @ u), free.sum(), len(set(regions[active & ~reached]))


def links_of(eps, spacing, scheme):
    """The upper triangle at least, and the nodes' indices and positions. Two-point has nodes on the box's faces too."""
    dim = len(spacing)
    by_axis = eps if eps.ndim > dim else np.array([eps] * dim)
    cells = by_axis.shape[1:]
    widths = [np.broadcast_to(h, n) for h, n in zip(spacing, cells)]
    grids = np.meshgrid(*widths, indexing="ij")
    unit_cube = np.array([values * np.prod(grids, axis=0) / h**2 for values, h in zip(by_axis, grids)])
    lines = [np.r_[0, np.cumsum(h)] for h in widths]
    if scheme == "q1":
        matrix, indices = stiffness(unit_cube, [1] * dim)
        return matrix, indices, np.array([line[i] for line, i in zip(lines, indices)])

    numbers = np.arange(np.prod(np.add(cells, 2))).reshape(np.add(cells, 2))
    matrix = 0
    for axis in range(dim):
        with np.errstate(divide="ignore"):
            halves = np.pad(0.5 / unit_cube[axis], [(1, 1) if a == axis else (0, 0) for a in range(dim)])
        halves = np.moveaxis(halves, axis, 0)
        ends = np.moveaxis(numbers[tuple(slice(None) if a == axis else slice(1, -1) for a in range(dim))], axis, 0)
        matrix = matrix + scipy.sparse.csr_matrix(
            (-1 / (halves[1:] + halves[:-1]).ravel(), (ends[:-1].ravel(), ends[1:].ravel())), (numbers.size,) * 2)
    matrix.eliminate_zeros()
    indices = np.indices(numbers.shape).reshape(dim, -1)
    nodes = [np.r_[0, (line[1:] + line[:-1]) / 2, line[-1]] for line in lines]
    return matrix, indices, np.array([line[i] for line, i in zip(nodes, indices)])


def effective(eps, spacing, scheme, conditions):
    """Minimises the energy of x_a plus what the conditions leave free. Sealed conditions give a diagonal matrix."""
    matrix, indices, x = links_of(eps, spacing, scheme)
    last = indices.max(axis=1, keepdims=True)
    on_side = (indices == 0) | (indices == last)
    network = Network(matrix, np.ravel_multi_index(indices % last if conditions == "periodic" else indices,
                                                   last.ravel() + 1))
    fixed = {"sealed": on_side, "linear": [on_side.any(axis=0)] * len(x), "periodic": on_side & False}[conditions]
    solutions = [network.solve(*pair) for pair in zip(x, fixed)]
    tensor = np.array([[network.product(u, v) for u in solutions] for v in solutions]) / x.max(axis=1).prod()
    return np.diag(np.diag(tensor)) if conditions == "sealed" else tensor


def mass(values, widths):
    """The mass matrix of a value on each cell, for the widths along each axis."""
    shape = np.add(values.shape, 1)
    cells = np.indices(values.shape).reshape(values.ndim, -1)
    corners = np.array([np.ravel_multi_index(cells + np.array(corner)[:, None], shape)
                        for corner in np.ndindex(*[2] * values.ndim)])
    element = functools.reduce(np.kron, [np.array([[2, 1], [1, 2]]) / 6] * values.ndim)
    entries = element[:, :, None] * (values * functools.reduce(np.multiply.outer, widths)).ravel()
    rows, columns = np.broadcast_arrays(corners[:, None], corners[None, :])
    return scipy.sparse.csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())))
