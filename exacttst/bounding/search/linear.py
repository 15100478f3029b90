"""Solve x = cost + tilt·matrix·x, with a small relative error in every entry. Nothing is proven.

Beliefs mix quickly, which fills in a large LU factorization but suits BiCGSTAB. Where they only
drift, it is the other way round. So a large system that BiCGSTAB cannot solve alone gets help
from an incomplete factorization, whose size is bounded. Values of very different sizes can defeat
even that, and then the factorization is made as complete as that size allows.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, spilu, splu

from exacttst.bounding.proof.rounding import TINY, Floats
from exacttst.bounding.proof.systems import Effort, Matrix, times

_SMALL = 1300
_HOPELESS = 1e-6
_CORRECTIONS = 6
_SWEEPS = 8
_ROUGH, _COMPLETE = 1e-2, 0.0
"""The sizes below which a factorization drops an entry."""


class System:
    def __init__(self, matrix: Matrix, tilt: float, effort: Effort) -> None:
        self._matrix, self._tilt, self._effort = matrix, tilt, effort
        self._is_small = matrix.shape[0] < _SMALL and matrix.nnz < 20 * _SMALL
        self._needs_help = False
        self._factorizations: dict[float, SuperLU[np.float64]] = {}

    def values(self, cost: Floats) -> Floats:
        """It aims to meet each equation to within a quarter of the tilt's distance from 1."""
        if self._is_small:
            return self._substitute(cost, _COMPLETE, forwards=False)
        margin = abs(self._tilt - 1)
        values = self._iterate(cost, margin / 4, forwards=False)
        if self._error(cost, values) <= _HOPELESS:
            return values
        direct = self._substitute(cost, _COMPLETE, forwards=False)
        return direct if self._error(cost, direct) < self._error(cost, values) else values

    def visits(self) -> Floats:
        """Roughly how much of a unit of mass in row 0 passes through each row."""
        start = np.eye(1, self._matrix.shape[0])[0]
        if self._is_small:
            return self._substitute(start, _COMPLETE, forwards=True)
        return self._iterate(start, None, forwards=True)

    def _iterate(self, cost: Floats, accuracy: float | None, *, forwards: bool) -> Floats:
        """Each correction after the first is solved for relative to the values so far."""
        matrix = self._matrix.T.tocsr() if forwards else self._matrix
        iterations = 50 + len(cost) // 100  # After about so many, help would have been cheaper.
        values, scale, corrected = cost, np.ones_like(cost), False

        def onward(x: Floats) -> Floats:
            self._effort.add(matrix.nnz + 8 * len(x), calls=4)
            return self._tilt * times(matrix, x)

        def helped(x: Floats) -> Floats:
            self._effort.add(3 * self._factors(_ROUGH).nnz)
            return self._substitute(scale * x, _ROUGH, forwards=forwards) / scale

        system = LinearOperator(matrix.shape, lambda x: x - onward(scale * x) / scale, dtype=float)
        for _ in range(_CORRECTIONS):
            for _ in range(_SWEEPS):
                values = cost + onward(values)
            residual = cost + onward(values) - values
            if corrected:
                if accuracy is None or (np.abs(residual) <= accuracy * values).all():
                    break
                scale = np.where(values > 0, values, 1.0)
            size = np.abs(residual / scale).max() or 1.0
            helper = LinearOperator(matrix.shape, helped, dtype=float) if self._needs_help else None
            with np.errstate(all="ignore"):
                step, status = bicgstab(
                    system, residual / scale / size, rtol=1e-8, maxiter=iterations, M=helper
                )
                corrected = status <= 0 and bool(np.abs(step).max() < 1e30)
            if corrected:
                values = np.abs(values + size * scale * step)
            elif self._needs_help:
                break
            else:
                self._needs_help = True
        return values

    def _error(self, cost: Floats, values: Floats) -> float:
        """The largest share of a value by which its equation is missed."""
        residual = np.abs(cost + self._tilt * times(self._matrix, values) - values)
        return float((residual / np.maximum(values, TINY)).max())

    def _substitute(self, cost: Floats, drop: float, *, forwards: bool) -> Floats:
        solve: Callable[..., Floats] = self._factors(drop).solve  # The stubs lack an argument.
        return solve(cost, "N" if forwards else "T")

    def _factors(self, drop: float) -> "SuperLU[np.float64]":
        """Of the transpose. Pivots on the diagonal keep small values accurate."""
        if drop in self._factorizations:
            return self._factorizations[drop]
        matrix, size = self._matrix, self._matrix.shape[0]
        starts = matrix.indptr[:-1]
        entries = np.insert(-self._tilt * matrix.data, starts, 1.0)
        columns = np.insert(matrix.indices, starts, np.arange(size))
        offsets = (matrix.indptr + np.arange(size + 1)).astype(np.int32)
        system = csc_array((entries, columns, offsets), shape=matrix.shape)
        if self._is_small:
            factors = splu(system, diag_pivot_thresh=0.0, relax=1, panel_size=1)  # The quickest.
        else:
            factors = spilu(
                system, drop_tol=drop, diag_pivot_thresh=0.0, permc_spec="MMD_AT_PLUS_A"
            )
        self._effort.add(factors.nnz * (50 + size // 10), calls=20)
        self._factorizations[drop] = factors
        return factors
