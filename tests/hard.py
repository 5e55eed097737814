"""The networks of the UAI 2006 inference evaluation, from the folder that BNHULL_HARD names."""

import json
import math
import os
from pathlib import Path

import bnhull
from bnhull._formats import read_evidence

FOLDER = Path(os.environ.get("BNHULL_HARD", ""))
ENTRIES = json.loads((FOLDER / "expected.json").read_text()) if os.environ.get("BNHULL_HARD") else []


def instance(entry):
    net = bnhull.load(FOLDER / entry["file"])
    return net, read_evidence(FOLDER / entry["file"].replace(".gz", ".evid"), net)


def log10_answer(net, evidence, task, **options):
    """Of the probability of the evidence, alone or with the most probable states of all other variables."""
    best = {} if task == "evidence" else net.most_probable(None, evidence, **options)
    return net.log_evidence(evidence | best, **options) / math.log(10)
