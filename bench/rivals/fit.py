"""Fits a Gaussian to each file in raw/, as a practised user of SciPy would, and writes the results to scipy.csv."""
import csv
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit


def gaussian(x, amplitude, center, sigma, offset):
    return amplitude * np.exp(-0.5 * ((x - center) / sigma) ** 2) + offset


with open("scipy.csv", "w", newline="") as results:
    writer = csv.writer(results)
    for path in sorted(Path("raw").glob("*.csv")):
        x, y = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        offset = np.median(y)
        amplitude = y.max() - offset
        sigma = np.count_nonzero(y > offset + amplitude / 2) * (x[1] - x[0]) / 2.355
        values, covariance = curve_fit(gaussian, x, y, p0=[amplitude, x[y.argmax()], sigma, offset])
        writer.writerow([path.name, *values, *np.sqrt(np.diag(covariance))])
