"""Shewchuk's Triangle as a peer. Usage: tin_peer.py FILE, with an x and a y in each line.

It prints the seconds, and then the number of triangles. Reading is not timed.
"""

import sys
import time

import numpy as np
import triangle

if __name__ == "__main__":
    points = np.loadtxt(sys.argv[1])
    start = time.perf_counter()
    count = len(triangle.triangulate({"vertices": points}, "Q")["triangles"])
    print(time.perf_counter() - start, count)
