"""wellpathpy as a peer. Usage: desurvey_peer.py FILE

Each line has a hole's depths, azimuths and dips, as a JSON array of three. It prints the seconds, and then the sum of
the elevations of the holes' ends. Reading is not timed.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from wellpathpy import deviation

surveys = [np.array(json.loads(line), float) for line in Path(sys.argv[1]).read_text().splitlines()]
start = time.perf_counter()
paths = [deviation(depths, 90 + dips, azimuths).minimum_curvature() for depths, azimuths, dips in surveys]
print(time.perf_counter() - start, -sum(path.depth[-1] for path in paths))
