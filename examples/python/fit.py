"""Fits an exponential decay to one file, and prints the result as JSON."""

import csv
import json
import math
import statistics
import sys


def fit(path):
    with open(path, newline="") as file:
        points = list(csv.DictReader(file))
    seconds = [float(point["seconds"]) for point in points]
    logarithms = [math.log(float(point["volts"])) for point in points]
    slope, intercept = statistics.linear_regression(seconds, logarithms)
    return {"lifetime": -1 / slope, "amplitude": math.exp(intercept)}


if __name__ == "__main__":
    print(json.dumps(fit(sys.argv[1])))
