"""Direct solves on a box of equal cells, for u = 1 on the lower side along an axis and 0 on the upper one."""

import functools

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
    """The flux, the unknowns that a side reaches, and the number of regions that none reaches."""
    matrix, vertices = stiffness(eps, spacing)
    inlet, outlet = vertices[axis] == 0, vertices[axis] == vertices[axis].max()
    regions = scipy.sparse.csgraph.connected_components(matrix)[1]
    active = matrix.diagonal() > 0
    reached = active & np.isin(regions, regions[inlet | outlet])
    free, u = reached & ~inlet & ~outlet, 1.0 * inlet
    u[free] = scipy.sparse.linalg.spsolve(matrix[free][:, free].tocsc(), -(matrix @ u)[free])
    return u @ (matrix @ u), free.sum(), len(set(regions[active & ~reached]))
