"""The same job in doit: a task per file. All rows go in one transaction, which favours doit."""
import atexit
import os
import sqlite3

DOIT_CONFIG = {"backend": "json", "dep_file": "doit.json", "reporter": "zero"}
db = sqlite3.connect("doit.db")
db.execute("create table if not exists reading (name text primary key, value real)")
atexit.register(db.commit)


def load(name):
    with open(name) as file:
        db.execute("insert or replace into reading values (?, ?)", (name, float(file.read())))


def task_load():
    for folder, _, names in os.walk("raw"):
        for base in names:
            name = f"{folder}/{base}"
            yield {"name": name, "file_dep": [name], "actions": [(load, [name])]}
