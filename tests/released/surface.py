"""What programs can rely on, as seen in whichever scndlang is importable: `python surface.py > surface.json`."""

import contextlib
import csv
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

import click
import openpyxl

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

MODEL = str(Path(__file__).parent / "modes/model.scnd")
MODULES = ("scndlang", "scndlang.tables", "scndlang.tables.workbooks")
RUNS = {
    "run": [MODEL],
    "stress": [MODEL, "--pairs"],
    "compare": [MODEL],
    "sweep": [MODEL, "--over", "demand=10,80"],
}


def public(names):
    return sorted(name for name in names if not name.startswith("_"))


def signatures():
    """Each function's parameters: the positional ones in order, and all that can be passed by name."""
    functions = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or name in ("Design", "Diagnostic", "Progress", "TableOptions"):
                functions[name] = thing
            if inspect.isclass(thing):
                methods = inspect.getmembers(thing, inspect.isfunction)
                functions |= {f"{name}.{each}": method for each, method in methods if not each.startswith("_")}
    positional, named = {}, {}
    for name, function in functions.items():
        parameters = [p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
        positional[name] = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
        named[name] = [p.name for p in parameters]
    return positional, named


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for each in value for found in key_paths(each, path + "[]")}
    if isinstance(value, dict):
        return {path} | {found for key, each in value.items() for found in key_paths(each, f"{path}.{key}")}
    return {path}


def document(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        exit_code(commands, [*arguments, "--json"])
    return sorted(key_paths(json.loads(out.getvalue())))


def surface():
    """Under `sets`, lists that may gain members. Under `sequences`, lists that may grow only at their end."""
    positional, named = signatures()
    sets = {f"{module}.__all__": list(import_module(module).__all__) for module in MODULES}
    sets |= {f"parameters of {name}": each for name, each in named.items()}
    sequences = {f"positional parameters of {name}": each for name, each in positional.items()}

    context = click.Context(commands)
    for name in commands.list_commands(context):
        flags = [flag for option in commands.get_command(context, name).params for flag in option.opts]
        sets[f"flags of {name}"] = [flag for flag in flags if flag.startswith("-")]

    with tempfile.TemporaryDirectory() as scratch:
        for command, arguments in RUNS.items():
            folder = Path(scratch, command)
            sets[f"keys of {command}"] = document(command, *arguments, "--out", str(folder))
            sets[f"files of {command}"] = [name for name in sorted(p.name for p in folder.iterdir()) if name[0] != "."]
            for path in sorted(folder.glob("*.csv")):
                sequences[f"columns of {path.name}"] = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
        sets["sheets of solution.xlsx"] = openpyxl.load_workbook(Path(scratch, "run/solution.xlsx")).sheetnames
        sets["keys of export"] = document("export", MODEL, "--to", str(Path(scratch, "model.lp")))
        sets["keys of new"] = document("new", str(Path(scratch, "new")))
    sets["keys of check"] = document("check", MODEL)
    sets["keys of a failure"] = document("run", MODEL, "--set", "unheard_of=1")

    model = scndlang.load(MODEL)
    solution = model.solve()
    answers = model.stress(), model.compare(), model.sweep("demand", [10])
    for thing in (model, solution, solution.design, scndlang.Progress(), scndlang.Diagnostic("error", ""), *answers):
        sets[f"attributes of {type(thing).__name__}"] = public(dir(thing))
    sequences["fields of an opened lane"] = list(solution.design.lanes[0]._fields)
    sets["xarray"] = sorted(f"{name}{each.dims}" for name, each in solution.to_xarray().variables.items())
    program = model.to_linopy()
    for kind in ("variables", "constraints"):
        families = getattr(program, kind)
        sets[f"linopy {kind}"] = [
            f"{name}.{coordinate}={label}"
            for name in families
            for coordinate, labels in families[name].labels.coords.items()
            for label in sorted(set(map(str, labels.values)))
        ]
    return {"sets": sets, "sequences": sequences}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1, ensure_ascii=False))
