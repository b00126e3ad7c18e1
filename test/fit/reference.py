"""Fits the cases on standard input with SciPy, from their true parameters, and prints the values and errors."""
import json
import sys
from fractions import Fraction
from math import comb

import numpy as np
from scipy.optimize import curve_fit


def polynomial(x, *c):
    return sum(value * x**power for power, value in enumerate(c))


MODELS = {
    "line": polynomial,
    "polynomial": polynomial,
    "gaussian": lambda x, a, center, sigma, b: a * np.exp(-((x - center) ** 2) / (2 * sigma**2)) + b,
    "lorentzian": lambda x, a, center, gamma, b: a / (1 + ((x - center) / gamma) ** 2) + b,
    "exponential": lambda x, a, tau, b: a * np.exp(-x / tau) + b,
    "formula": lambda x, a, c, w, b: a / (1 + np.exp(-(x - c) / w)) + b,
}


def fit(case):
    model = MODELS[case["model"]]

    def jacobian(x, *p):
        # SciPy's own differences step by 15 at 1e9. A complex step is exact.
        steps = 1e-20 * np.abs(p)
        return np.transpose([model(x, *(p + 1j * row)).imag / row.sum() for row in np.diag(steps)])

    origin = case["origin"]
    values, covariance = curve_fit(
        model, np.array(case["x"]) - origin, case["y"], p0=case["truth"], sigma=case.get("sigma"),
        absolute_sigma=case["absolute_sigma"], jac=jacobian, ftol=1e-15, xtol=1e-15,
    )
    if model is polynomial:
        # SciPy cannot fit the powers of an x near 1e9 themselves, so its result is moved there exactly.
        powers = range(len(values))
        move = np.array([[comb(n, k) * Fraction(-origin) ** max(n - k, 0) for n in powers] for k in powers])
        exact = np.vectorize(Fraction, otypes=[object])
        values, covariance = (move @ exact(values)).astype(float), (move @ exact(covariance) @ move.T).astype(float)
    return {"values": list(values), "errors": list(np.sqrt(np.diag(covariance)))}


json.dump([fit(case) for case in json.load(sys.stdin)], sys.stdout)
