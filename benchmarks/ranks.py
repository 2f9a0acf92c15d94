"""Time the search over all 616 pairs of ranks on Chicago's 24 origins.

python benchmarks/ranks.py
"""

import time

import lrmar

if __name__ == "__main__":
    counts = lrmar.load_chicago()
    began = time.perf_counter()
    selection = lrmar.select_ranks(counts, progress=False, cache=False)
    print(f"{len(selection.table)} pairs in {time.perf_counter() - began:.0f} s. {selection}")
