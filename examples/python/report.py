"""Writes a line for each fitted file. The tables arrive on standard input."""

import json
import sys

tables = json.load(sys.stdin)["tables"]
names = {row["id"]: row["filename"] for row in tables["input_file"]}
lifetimes = sorted((names[row["input_file_id"]], row["lifetime"]) for row in tables["fit"])

with open(sys.argv[1], "w", encoding="utf-8") as report:
    for name, lifetime in lifetimes:
        print(f"{name}: {lifetime:.1f} s", file=report)
