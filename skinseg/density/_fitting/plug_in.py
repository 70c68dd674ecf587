"""The two-stage plug-in bandwidth matrix of a Gaussian kernel estimator.

The pilot bandwidths are those of `Hpi` in R's ks 1.14, which the paper used. Points are sphered.
ψ of order r is the mean of the density's r-th derivatives, and is estimated over pairs of points.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import eval_genlaguerre, eval_hermitenorm

from skinseg._types import Floats


def plug_in_matrix(points: Floats) -> Floats:
    """Minimise the asymptotic mean integrated squared error, with its ψ₄ estimated."""
    count, d = points.shape
    pilot = _samse_pilot(points) if d <= 2 else _scalar_pilot(points)
    curvature = _fourth_order_functionals(points, pilot)
    start = normal_scale(count, d)

    def error(entries: Floats) -> tuple[float, Floats]:
        root = entries.reshape(d, d)
        matrix = start * root @ root.T
        variance = 1 / (count * math.sqrt(np.linalg.det(4 * np.pi * matrix)))
        pull = (curvature @ matrix.ravel()).reshape(d, d)
        total = variance + (pull * matrix).sum() / 4
        slope = start * pull @ root - variance * np.linalg.inv(root).T
        return math.log(total), slope.ravel() / total

    root = minimize(error, np.eye(d).ravel(), jac=True, method="BFGS").x.reshape(d, d)
    return np.asarray(start * root @ root.T)


def normal_scale(count: int, d: int) -> float:
    """The best bandwidth matrix for normal data, as a multiple of their covariance."""
    return float((4 / (count * (d + 2))) ** (2 / (d + 4)))


def _pairs(points: Floats, pilot: float) -> Iterator[tuple[Floats, Floats]]:
    """Chunks of all differences over the pilot, with their terms of the kernel estimate of ψ₀."""
    count, d = points.shape
    scale = count**2 * (math.sqrt(2 * np.pi) * pilot) ** d
    for chunk in np.array_split(points, min(count, 1 + (count * d) ** 2 // 500_000)):
        z = (chunk[:, None] - points).reshape(-1, d) / pilot
        yield z, np.exp(-(z * z).sum(axis=1) / 2) / scale


def _fourth_order_functionals(points: Floats, pilot: float) -> Floats:
    """ψ₄ as a d² × d² matrix, for use between two symmetric matrices."""
    d = points.shape[1]
    total, second, fourth = 0.0, np.zeros(d * d), np.zeros((d * d, d * d))
    for z, terms in _pairs(points, pilot):
        squares = (z[:, :, None] * z[:, None]).reshape(len(z), -1)
        total += terms.sum()
        second += terms @ squares
        fourth += (squares.T * terms) @ squares
    # The fourth Hermite polynomial: zzzz, less six arrangements of zzI, plus three of II.
    eye = np.eye(d)
    mixed = total / 2 * eye - second.reshape(d, d)
    for pairing in ("ij,kl", "kl,ij", "ik,jl", "jl,ik", "il,jk", "jk,il"):
        fourth += np.einsum(f"{pairing}->ijkl", mixed, eye).reshape(d * d, -1)
    return fourth / pilot**4


def _balanced_pilot(
    count: int, d: int, order: int, kernel: float, cross: float, bias: float
) -> float:
    """The g that minimises |K / (n·g^(d + order)) + g²·B / 2|², given K·K, K·B and B·B.

    K holds the kernel's derivatives at zero, and B the Laplacians of the ψ to be estimated.
    """
    a, b = 2 * (order + d) * kernel, (order + d - 2) * cross
    return float((2 * a / (count * (math.sqrt(b * b + 4 * a * bias) - b))) ** (1 / (order + d + 2)))


def _samse_pilot(points: Floats) -> float:
    """Duong and Hazelton's pilot, for the least sum of errors over the even ψ₄."""
    count, d = points.shape

    def even(order: int) -> list[tuple[int, ...]]:
        return [(order - k, k) for k in range(0, order + 1, 2)] if d == 2 else [(order,)]

    def at_zero(index: tuple[int, ...], variance: float) -> float:
        scale = (2 * np.pi * variance) ** (d / 2) * variance ** (sum(index) / 2)
        return float(eval_hermitenorm(index, 0).prod() / scale)

    def pilot(order: int, higher: Floats) -> float:
        kernel = np.array([at_zero(index, 1) for index in even(order)])
        bias = higher[:-1] + higher[1:] if d == 2 else higher
        products = np.array([kernel @ kernel, kernel @ bias, bias @ bias])
        return _balanced_pilot(count, d, order, *products)

    first = pilot(6, np.array([at_zero(index, 2) for index in even(8)]))
    # The even indices would be (6, 0), (4, 2), (2, 4) and (0, 6). These are the ones ks reads.
    indices = [(6, 0), (5, 1), (5, 1), (4, 2)] if d == 2 else even(6)
    sixth = sum(
        np.array([terms @ eval_hermitenorm(index, z).prod(axis=1) for index in indices])
        for z, terms in _pairs(points, first)
    )
    return pilot(4, np.asarray(sixth) / first**6)


def _scalar_pilot(points: Floats) -> float:
    """Chacón and Duong's pilot, which needs only the third power of the Laplacian."""
    count, d = points.shape
    peak, normal = (2 * np.pi) ** (-d / 2), (d + 6) * (4 * np.pi) ** (-d / 2) / 16
    # The normal reference has a cross term of -peak · normal. ks has 64 times that.
    first = _balanced_pilot(count, d, 6, peak**2, -64 * peak * normal, normal**2)
    laplacian = sum(
        -48 * terms @ eval_genlaguerre(3, d / 2 - 1, (z * z).sum(axis=1) / 2) / first**6
        for z, terms in _pairs(points, first)
    )
    kernel = 3 * d * (d + 2) * peak**2
    return _balanced_pilot(count, d, 4, kernel, 3 * peak * laplacian, laplacian**2)
