"""Fits file after file: one line in and one line out for each."""

import json
import sys

from fit import fit

for line in sys.stdin:
    request = json.loads(line)
    try:
        answer = fit(request["file"])
    except (KeyError, ValueError) as error:
        answer = {"__error__": repr(error)}
    print(json.dumps({"__item__": request["item"], **answer}))
