"""Fit and predict with MuyGPyS: a Matérn 1/2 kernel on 50 neighbours, about a linear trend.

usage: kriging_muygps.py TRAIN QUERIES OUT

It prints the seconds from reading to writing, without its imports.
"""

import sys
import time

import numpy as np
import pandas as pd
from MuyGPyS.examples.regress import make_regressor, regress_any
from MuyGPyS.gp.deformation import Isotropy, l2
from MuyGPyS.gp.hyperparameter import AnalyticScale, Parameter
from MuyGPyS.gp.kernels import Matern
from MuyGPyS.gp.noise import HomoscedasticNoise
from MuyGPyS.optimize import L_BFGS_B_optimize

# Queries at a time. Their matrices then stay in the cache, which is quicker than one call.
BATCH = 200


def main() -> None:
    train, queries = pd.read_csv(sys.argv[1]), pd.read_csv(sys.argv[2])
    centre = train[["lon", "lat"]].mean().to_numpy()
    x, new = (table[["lon", "lat"]].to_numpy() - centre for table in (train, queries))
    y = train["temperature"].to_numpy()
    trend = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y)[0]
    residuals = y - trend[0] - x @ trend[1:]
    kernel = Matern(smoothness=Parameter(0.5), deformation=Isotropy(l2, length_scale=Parameter(0.2, (0.01, 10.0))))
    model, neighbours = make_regressor(
        x,
        residuals,
        nn_count=50,
        batch_count=500,
        opt_fn=L_BFGS_B_optimize,
        k_kwargs={"kernel": kernel, "noise": HomoscedasticNoise(1e-3), "scale": AnalyticScale()},
        nn_kwargs={"nn_method": "exact", "algorithm": "kd_tree"},
    )
    parts = [regress_any(model, new[i : i + BATCH], x, neighbours, residuals) for i in range(0, len(new), BATCH)]
    mean, variance = (np.concatenate([part[i] for part in parts]).ravel() for i in (0, 1))
    found = {"temperature": mean + trend[0] + new @ trend[1:], "spread": np.sqrt(variance)}
    pd.DataFrame(found).to_csv(sys.argv[3], index=False)


if __name__ == "__main__":
    start = time.perf_counter()
    main()
    print(time.perf_counter() - start)
