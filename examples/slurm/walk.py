"""Simulates the random walks that one file describes, and prints their spread as JSON."""

import json
import random
import statistics
import sys

with open(sys.argv[1], encoding="utf-8") as file:
    run = json.load(file)

random.seed(run["seed"])
ends = [sum(random.choices((-1, 1), k=run["steps"])) for _ in range(run["walkers"])]
print(json.dumps({"steps": run["steps"], "spread": statistics.pstdev(ends)}))
