"""What the direct transcriptions of the paper's equations share. They use nothing of scndlang."""

import csv
import shutil
from pathlib import Path
from random import Random

import highspy

MODELS = Path(__file__).parents[2] / "models"


def read(path):
    def cell(text):
        return float(text) if text[:1].isdigit() else text or None

    with path.open(encoding="utf-8", newline="") as file:
        return [{header: cell(text) for header, text in row.items()} for row in csv.DictReader(file)]


def variant(name, folder, seed):
    """A copy of the model. Seed 0 keeps its data; the others shake it, so that other constraints bind."""
    shutil.copytree(MODELS / name, folder / name)
    random = Random(seed)
    for path in sorted((folder / name).glob("*.csv")) if seed else []:
        rows = read(path)
        for row in rows:
            for header, value in row.items():
                if isinstance(value, float) and header not in ("probability", "share"):
                    row[header] = round(value * random.uniform(0.4, 1.8), 3)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    return Path(shutil.copy(MODELS / f"{name}.scnd", folder))


def new_program():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    return highs


def minimum(highs, objective):
    highs.minimize(objective)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()
