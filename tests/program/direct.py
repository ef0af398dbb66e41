"""Direct solves on a box."""

import functools
import itertools

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg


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
    """The matrix with the nodes' grid indices and positions. The two-point scheme has nodes on all faces of the box."""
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
    matrix = scipy.sparse.lil_matrix((numbers.size, numbers.size))
    for cell in np.ndindex(*cells):
        for axis, step in itertools.product(range(dim), (-1, 1)):
            other = tuple(np.add(cell, step * np.eye(dim, dtype=int)[axis]))
            is_inside = 0 <= other[axis] < cells[axis]
            halves = [2 * unit_cube[axis][c] for c in (cell, other)[:1 + is_inside]]
            if min(halves) > 0 and (step == 1 or not is_inside):
                ends = [numbers[tuple(np.add(c, 1))] for c in (cell, other)]
                matrix[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / sum(1 / half for half in halves)
    indices = np.indices(numbers.shape).reshape(dim, -1)
    nodes = [np.r_[0, (line[1:] + line[:-1]) / 2, line[-1]] for line in lines]
    return matrix.tocsr(), indices, np.array([line[i] for line, i in zip(nodes, indices)])


def effective(eps, spacing, scheme, conditions):
    """Minimises the energy of x_a plus what the conditions leave free. Sealed conditions give a diagonal matrix."""
    matrix, indices, x = links_of(eps, spacing, scheme)
    last = indices.max(axis=1, keepdims=True)
    on_side = (indices == 0) | (indices == last)
    solutions = []
    for axis in range(len(spacing)):
        free = {"sealed": ~on_side[axis], "linear": ~on_side.any(axis=0), "periodic": on_side[0] | True}[conditions]
        twins = np.ravel_multi_index(indices % last if conditions == "periodic" else indices, last.ravel() + 1)
        basis = scipy.sparse.csr_matrix((1.0 * free, (np.arange(len(twins)), twins)))
        reduced = (basis.T @ matrix @ basis).tocsc()
        shift = scipy.sparse.diags(1e-13 * reduced.diagonal() + (reduced.diagonal() == 0))
        solutions.append(x[axis] - basis @ scipy.sparse.linalg.spsolve(reduced + shift, basis.T @ (matrix @ x[axis])))
    tensor = np.array(solutions) @ (matrix @ np.array(solutions).T) / x.max(axis=1).prod()
    return np.diag(np.diag(tensor)) if conditions == "sealed" else tensor
