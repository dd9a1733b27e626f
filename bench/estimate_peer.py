"""boitata as a peer. Usage: estimate_peer.py distance|points|blocks SAMPLES TARGETS

The files are CSV: x, y, z, and for a sample its grade and the number of its hole. It prints the seconds, how many
targets have an estimate, and the sum of those. Indexing and estimating from arrays in memory are timed, on all cores.
"""

import sys
import time

import boitata
import numpy as np

ROTATION = (35, 25, 15)  # its dip is positive downward


def main(method: str, samples_file: str, targets_file: str) -> None:
    samples, targets = (np.loadtxt(file, delimiter=",") for file in (samples_file, targets_file))
    points, grades, holes = samples[:, :3].copy(), samples[:, 3].copy(), samples[:, 4].astype(np.int64)
    search = boitata.Search(ranges=(150, 90, 60), rotation=ROTATION, min_samples=4, max_samples=24, max_per_hole=3)
    model = boitata.Variogram([("spherical", 0.35, 60)], nugget=0.1, rotation=ROTATION, ratios=(40 / 60, 30 / 60))
    in_ellipsoid = boitata.Variogram([("spherical", 1, 150)], rotation=ROTATION, ratios=(90 / 150, 60 / 150))
    estimator = {
        "distance": boitata.InverseDistance(search, variogram=in_ellipsoid),
        "points": boitata.OrdinaryKriging(model, search),
        "blocks": boitata.BlockKriging(model, search, (15, 15, 10), discretization=(4, 4, 4)),
    }[method]
    start = time.perf_counter()
    estimates = estimator.fit(points, grades, holes=holes).predict(targets)
    print(time.perf_counter() - start, np.isfinite(estimates).sum(), np.nansum(estimates))


if __name__ == "__main__":
    main(*sys.argv[1:])
