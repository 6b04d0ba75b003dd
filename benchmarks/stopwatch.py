"""Corrects SOURCE into OUTPUT, and prints the seconds that each stage took since the time given."""

import itertools
import json
import sys
import time
from pathlib import Path

import lcacore
from lcacore import pipeline
from lcacore.pipeline.process import tune_process

if __name__ == "__main__":
    tune_process()
    settings, open_photo = pipeline.Settings(), pipeline.open_photo
    marks = [float(sys.argv[3]), time.time()]
    pipeline.warm_up()
    photo = open_photo(Path(sys.argv[1]), settings)
    marks.append(time.time())
    plan = pipeline.Planner(photo).plan(settings)
    marks.append(time.time())
    photo = pipeline.apply(photo, plan).corrected()
    marks.append(time.time())
    lcacore.save(photo, sys.argv[2], overwrite=True)
    marks.append(time.time())
    print(json.dumps([later - earlier for earlier, later in itertools.pairwise(marks)]))
