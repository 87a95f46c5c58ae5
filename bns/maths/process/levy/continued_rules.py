"""Gauss rules on [0, 1] with more points than their moments give.

A mixture of normals over a few nodes is lumpy once they lie further apart than the normals are wide. A law on [0, 1] is
a sequence of canonical moments, each in (0, 1). To continue the known ones as a beta law's do keeps every known moment,
and gives a smooth law, whose Gauss rule may be as fine as is needed.
"""

import numpy as np

_LEAST = 1e-16


def continued_rules(nodes: np.ndarray, weights: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Rules (k, points) with the moments of the rules (k, known) up to the order 2 known − 1."""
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
    """p₁, p₂, ..., from the recurrence of the orthogonal polynomials, which Stieltjes' procedure gives."""
    canonical: list[np.ndarray] = []
    earlier, polynomial = np.zeros_like(nodes), np.ones_like(nodes)
    square, link, norm = np.zeros(len(nodes)), np.zeros(len(nodes)), np.ones(len(nodes))

    def append(link: np.ndarray) -> np.ndarray:
        room = 1 - canonical[-1] if canonical else 1.0
        canonical.append(np.clip(np.nan_to_num(link / room), _LEAST, 1 - _LEAST))
        return room * canonical[-1]

    with np.errstate(all="ignore"):  # A rule with fewer nodes than it has room for gives 0/0.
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
    """Unlike those from eigenvectors, the smallest keep their digits."""
    earlier, polynomial, squares = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    with np.errstate(all="ignore"):
        for j in range(nodes.shape[1] - 1):
            following = (nodes - jacobi[:, j, j, None]) * polynomial - jacobi[:, j, j - 1, None] * earlier
            earlier, polynomial = polynomial, following / jacobi[:, j + 1, j, None]
            squares += polynomial**2
        weights = np.fmax(1 / squares, 1e-300)
    return weights / weights.sum(axis=1, keepdims=True)
