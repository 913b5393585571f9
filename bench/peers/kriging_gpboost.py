"""Fit and predict with GPBoost: an exponential covariance by Vecchia's likelihood, with a linear trend.

usage: kriging_gpboost.py TRAIN QUERIES OUT

It prints the seconds from reading to writing, without its imports.
"""

import sys
import time

import gpboost
import numpy as np
import pandas as pd


def main() -> None:
    train, queries = pd.read_csv(sys.argv[1]), pd.read_csv(sys.argv[2])
    centre = train[["lon", "lat"]].mean().to_numpy()
    x, new = (table[["lon", "lat"]].to_numpy() - centre for table in (train, queries))
    model = gpboost.GPModel(gp_coords=x, cov_function="exponential", gp_approx="vecchia")
    model.fit(y=train["temperature"].to_numpy(), X=np.column_stack([np.ones(len(x)), x]))
    found = model.predict(gp_coords_pred=new, X_pred=np.column_stack([np.ones(len(new)), new]), predict_var=True)
    pd.DataFrame({"temperature": found["mu"], "spread": np.sqrt(found["var"])}).to_csv(sys.argv[3], index=False)


if __name__ == "__main__":
    start = time.perf_counter()
    main()
    print(time.perf_counter() - start)
