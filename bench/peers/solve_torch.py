"""Kriging by PyTorch's batched Cholesky factorisation, in batches that stay in the cache."""

import numpy as np
import torch
from solve_work import AXES, DRIFTS, RIDGE, SCALES, VARIANCES, Floats, measure

BATCH = 256
ROOTS = torch.from_numpy(np.sqrt(SCALES))


def solve_batch(readings: torch.Tensor, queries: torch.Tensor) -> torch.Tensor:
    places = torch.cat([readings[..., :AXES], queries[:, None, :AXES]], dim=1)
    smooth, rough = (torch.cdist(places * root, places * root) for root in ROOTS)
    c = (-smooth).exp_().mul_(smooth.add_(1)).mul_(VARIANCES[0]).add_(rough.neg_().exp_(), alpha=VARIANCES[1])
    sill = float(VARIANCES.sum())
    c.diagonal(dim1=1, dim2=2)[:, :-1] = sill + readings[..., -1]
    sides = torch.cat([readings[..., AXES:-1], c[:, :-1, -1:]], dim=2)  # drifts, values, the query
    z = torch.linalg.solve_triangular(torch.linalg.cholesky(c[:, :-1, :-1]), sides, upper=False)
    p = z.mT @ z
    ends = torch.stack([p[:, :DRIFTS, -2], queries[:, AXES:] - p[:, :DRIFTS, -1]], dim=2)
    g = ends.mT @ torch.linalg.solve(p[:, :DRIFTS, :DRIFTS] + torch.diag(torch.from_numpy(RIDGE)), ends)
    return torch.stack([p[:, -1, -2] + g[:, 0, 1], sill - p[:, -1, -1] + g[:, 1, 1], p[:, -2, -2] - g[:, 0, 0]], dim=1)


def solve(readings: Floats, queries: Floats) -> Floats:
    batches = zip(torch.from_numpy(readings).split(BATCH), torch.from_numpy(queries).split(BATCH), strict=True)
    return np.asarray(torch.cat([solve_batch(*batch) for batch in batches]))


if __name__ == "__main__":
    measure(solve)
