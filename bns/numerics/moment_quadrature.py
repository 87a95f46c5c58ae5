"""Gauss quadrature rules from the moments of many laws at once."""

import numpy as np

_LEAST = 1e-16


def rules_from_moments(moments: np.ndarray, least_spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights (k, points) from central moments (2 points, k), by Chebyshev's algorithm.

    Where rounding has made the higher moments impossible for any law, the further nodes get no weight.
    """
    points, size = len(moments) // 2, moments.shape[1]
    jacobi, usable = np.zeros((size, points, points)), np.ones(size, bool)
    earlier, row = np.zeros_like(moments), moments / moments[0]
    centre, square = row[1], np.zeros(size)
    jacobi[:, 0, 0] = centre
    for j in range(1, points):
        following = np.roll(row, -1, axis=0) - centre * row - square * earlier
        with np.errstate(all="ignore"):
            square, centre = following[j] / row[j - 1], following[j + 1] / following[j] - row[j] / row[j - 1]
        usable &= (square > least_spread**2) & (square < 1) & (np.abs(centre) < 1)
        square, centre = np.where(usable, square, 0), np.where(usable, centre, 0)
        jacobi[:, j, j], jacobi[:, j, j - 1] = centre, np.sqrt(square)
        earlier, row = row, following
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, vectors[:, 0] ** 2


def extend_rules(nodes: np.ndarray, weights: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Extend k Gauss rules on [0, 1] from the shape (k, known) to (k, points), keeping the moments that they have.

    A normal mixture over few nodes has false modes if the nodes lie further apart than the normals are wide. A law on
    [0, 1] is a sequence of canonical moments in (0, 1). Continuing the known ones like those of a beta law gives a
    smooth law, whose Gauss rule can have any number of nodes.
    """
    known = nodes.shape[1]
    canonical = _canonical_moments(nodes, weights)
    # Beta(a, b) has p₂ⱼ = j/(a + b + 2j − 1) and p₂ⱼ₊₁ = (a + j)/(a + b + 2j).
    total = np.maximum((known - 1) / canonical[-2] - (2 * known - 3), 0)
    first = np.clip(canonical[-1] * (total + 2 * known - 2) - (known - 1), 0, total)
    for j in range(known, points):
        canonical += [j / (total + 2 * j - 1), (first + j) / (total + 2 * j)]

    chain = np.zeros((len(nodes), 2 * points))
    chain[:, 1:] = np.transpose(canonical)
    chain[:, 1:] *= 1 - chain[:, :-1]
    jacobi, index = np.zeros((len(nodes), points, points)), np.arange(points)
    jacobi[:, index, index] = chain[:, ::2] + chain[:, 1::2]
    jacobi[:, index[1:], index[:-1]] = np.sqrt(chain[:, 1:-1:2] * chain[:, 2::2])
    finer = np.linalg.eigvalsh(jacobi)
    return finer, _christoffel_weights(jacobi, finer)


def _canonical_moments(nodes: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """Return the canonical moments p₁, p₂, ..., from the orthogonal polynomials of Stieltjes' procedure."""
    canonical: list[np.ndarray] = []
    earlier, polynomial = np.zeros_like(nodes), np.ones_like(nodes)
    square, link, norm = np.zeros(len(nodes)), np.zeros(len(nodes)), np.ones(len(nodes))

    def append(link: np.ndarray) -> np.ndarray:
        room = 1 - canonical[-1] if canonical else 1.0
        canonical.append(np.clip(np.nan_to_num(link / room), _LEAST, 1 - _LEAST))
        return room * canonical[-1]

    with np.errstate(all="ignore"):  # A rule in which some nodes have no weight gives 0/0.
        for degree in range(nodes.shape[1]):
            masses = weights * polynomial**2
            if degree:
                square, norm = masses.sum(axis=1) / norm, masses.sum(axis=1)
                link = append(square / link)
            centre = (masses * nodes).sum(axis=1) / norm
            link = append(centre - link)
            earlier, polynomial = polynomial, (nodes - centre[:, None]) * polynomial - square[:, None] * earlier
    return canonical


def _christoffel_weights(jacobi: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the weights by Christoffel's formula, which unlike eigenvectors keeps the smallest ones accurate."""
    earlier, polynomial, squares = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    with np.errstate(all="ignore"):
        for j in range(nodes.shape[1] - 1):
            following = (nodes - jacobi[:, j, j, None]) * polynomial - jacobi[:, j, j - 1, None] * earlier
            earlier, polynomial = polynomial, following / jacobi[:, j + 1, j, None]
            squares += polynomial**2
        weights = np.fmax(1 / squares, 1e-300)
    return weights / weights.sum(axis=1, keepdims=True)
