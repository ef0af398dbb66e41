"""Q1 on any conforming mesh, as the program's VTU file shows it, with laws that are functions of x and u."""

import meshio
import numpy as np
import scipy.sparse
import scipy.sparse.linalg


def shapes(dim):
    """Values [point, corner] and gradients [point, corner, axis] at the Gauss points, with x running fastest."""
    corners = np.array(list(np.ndindex(*[2] * dim)))[:, ::-1]
    factors = np.where(corners[:, None] == corners[None], 0.5 + 0.5 / 3**0.5, 0.5 - 0.5 / 3**0.5)
    values = factors.prod(axis=2)
    return values, values[:, :, None] / factors * (2 * corners - 1)


class Elements:
    def __init__(self, directory, dim, revolved=False):
        pieces = [meshio.read(path) for path in sorted(directory.glob("solution-*.vtu"))]
        starts = np.cumsum([0] + [len(piece.points) for piece in pieces])
        points = np.vstack([piece.points[:, :dim] for piece in pieces])
        _, first, numbers = np.unique(np.round(points + 1e-10 / 3, 8), axis=0, return_index=True, return_inverse=True)
        cells = np.vstack([piece.cells[0].data + start for piece, start in zip(pieces, starts)])
        self.x, self.dim = points[first], dim
        self.cells = numbers.ravel()[cells][:, [0, 1, 3, 2, 4, 5, 7, 6][:2**dim]]
        self.u = np.concatenate([piece.point_data["solution"] for piece in pieces])[first]
        self.weight = (lambda x: 2 * np.pi * x[0]) if revolved else (lambda x: 1)

    def quadrature(self, cells):
        """Points [axis, cell, point], their weights, and the tangents."""
        values, gradients = shapes(int(np.log2(cells.shape[1])))
        points = np.einsum("qc,nci->inq", values, self.x[cells])
        tangents = np.einsum("qca,nci->nqai", gradients, self.x[cells])
        sizes = np.sqrt(np.linalg.det(tangents @ tangents.swapaxes(2, 3)))
        return values, points, sizes * self.weight(points) / len(values), tangents

    def integrals(self, cells, law, u):
        values, points, weights, _ = self.quadrature(cells)
        terms = (weights * law(points, u[cells] @ values.T)) @ values
        return np.bincount(cells.ravel(), terms.ravel(), len(u))

    def faces(self, axis, position):
        """Those in a plane."""
        corners = np.arange(2**self.dim)
        faces = np.vstack([self.cells[:, corners >> a & 1 == end] for a in range(self.dim) for end in (0, 1)])
        return faces[np.isclose(self.x[faces, axis], position).all(axis=1)]

    def stiffness(self, eps, u):
        """eps gives a tensor [axis, axis, cell] for the centres."""
        _, _, weights, tangents = self.quadrature(self.cells)
        gradients = np.einsum("nqia,qca->nqci", np.linalg.inv(tangents), shapes(self.dim)[1])
        tensors = eps(self.x[self.cells].mean(axis=1).T, u[self.cells].mean(axis=1))
        entries = np.einsum("nq,nqci,ijn,nqdj->ncd", weights, gradients, tensors, gradients, optimize=True)
        rows, columns = np.broadcast_arrays(self.cells[:, :, None], self.cells[:, None])
        return scipy.sparse.csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())))

    def error(self, residual, free):
        """What one step of Newton's method would take off u, with a Jacobian from differences."""
        neighbours = scipy.sparse.csr_matrix(
            (np.ones(self.cells.size), (self.cells.ravel(), np.repeat(np.arange(len(self.cells)), 2**self.dim))))
        neighbours = (neighbours @ neighbours.T).tocsr()
        conflicts, colours = (neighbours @ neighbours).tocsr(), np.full(len(self.u), -1)
        for vertex in range(len(colours)):
            taken = colours[conflicts.indices[conflicts.indptr[vertex]:conflicts.indptr[vertex + 1]]]
            colours[vertex] = np.setdiff1d(np.arange(len(taken) + 1), taken)[0]
        step, base = 1e-6 * np.abs(self.u).max(), residual(self.u)
        changes = np.array([residual(self.u + step * (colours == colour)) - base
                            for colour in range(colours.max() + 1)])
        rows, columns = neighbours.nonzero()
        jacobian = scipy.sparse.csr_matrix((changes[colours[columns], rows] / step, (rows, columns)))
        return np.abs(scipy.sparse.linalg.spsolve(jacobian[free][:, free].tocsc(), base[free])).max()
