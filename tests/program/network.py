"""A direct solver that is exact at any contrast: it sees a matrix as links between nodes and to the ground."""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph


class Network:
    """Row i is ground[i] u[i] plus the sum of w (u[i] - u[j]) over its links. Several nodes may share an unknown."""

    def __init__(self, matrix, unknown_of, ground=None):
        links = scipy.sparse.triu(matrix, 1).tocoo()
        self.first, self.second, self.weights = links.row, links.col, -links.data.astype(np.longdouble)
        self.unknown_of = unknown_of
        self.size = len(unknown_of)
        self.ground = np.zeros(self.size) if ground is None else ground
        self.ends = unknown_of[self.first], unknown_of[self.second]
        graph = scipy.sparse.coo_matrix((links.data != 0, self.ends), (self.size, self.size))
        self.regions = scipy.sparse.csgraph.connected_components(graph)[1][unknown_of]

    def outflows(self, u):
        result = self.ground * u
        flows = self.weights * (u[self.first] - u[self.second])
        np.add.at(result, self.first, flows)
        np.add.at(result, self.second, -flows)
        return result

    def product(self, u, v):
        return float(np.sum(self.weights * (u[self.first] - u[self.second]) * (v[self.first] - v[self.second])))

    def floats(self, fixed):
        return ~np.isin(self.regions, self.regions[fixed | (self.ground > 0)])

    def solve(self, start, fixed, load=0):
        """Changes `start` where it is not fixed. A region that floats keeps the value of its first node."""
        floating = np.flatnonzero(self.floats(fixed))
        held = np.isin(self.unknown_of, self.unknown_of[fixed])
        held[floating[np.unique(self.regions[floating], return_index=True)[1]]] = True
        free = np.setdiff1d(self.unknown_of, self.unknown_of[held])
        n = len(free)
        row_of = np.full(self.size, n)
        row_of[free] = np.arange(n)
        row_of = row_of[self.unknown_of]

        # Column n is the ground. A pivot is the sum of its row, so no difference cancels digits.
        links = np.zeros((n + 1, n + 1), np.longdouble)
        np.add.at(links, (row_of[self.first], row_of[self.second]), self.weights)
        np.add.at(links, (row_of[self.second], row_of[self.first]), self.weights)
        np.add.at(links[:, n], row_of, self.ground)
        steps = []
        for k in range(n):
            later = k + 1 + np.flatnonzero(links[k, k + 1:])
            pivot = links[k, later].sum()
            shares = links[k, later] / pivot
            links[np.ix_(later, later)] += np.outer(shares, links[k, later])
            steps.append((k, later, shares, pivot))

        u = np.array(start, np.longdouble)
        for _ in range(3):
            change = np.zeros(n + 1, np.longdouble)
            np.add.at(change, row_of, load - self.outflows(u))
            for k, later, shares, _ in steps:
                change[later] += shares * change[k]
            change[n] = 0
            for k, later, shares, pivot in reversed(steps):
                change[k] = change[k] / pivot + shares @ change[later]
            u += change[row_of]
        return u
