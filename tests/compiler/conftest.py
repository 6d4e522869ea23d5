from pathlib import Path

import pytest

import scndlang
from scndlang.compiler.compilation import compile_model

# Ten units go from `a` to `c` at 1 each. Tests add to it.
BASE = """\
product good
type site, customer
site a { supplies good }
customer c { demand good = 10 }
lane a -> c { cost = 1 }
"""


class Desk:
    """Writes a model and its files to the working folder. A model that starts with `+` goes below BASE."""

    def write(self, text, **files):
        for name, contents in files.items():
            Path(".".join(name.rsplit("_", 1))).write_text(contents, encoding="utf-8")
        Path("m.scnd").write_text(BASE + text[1:] if text.startswith("+") else text, encoding="utf-8")
        return Path("m.scnd")

    def compile(self, text, params=None, **files):
        return compile_model([self.write(text, **files)], params)

    def network(self, text, params=None, **files):
        compilation = self.compile(text, params, **files)
        assert compilation.network is not None, "\n".join(map(str, compilation.diagnostics))
        return compilation.network

    def solve(self, text, **files):
        return scndlang.load(self.write(text, **files)).solve(method="arc", gap=0)

    def optimum(self, text, **files):
        """The objective, or else the status."""
        solution = self.solve(text, **files)
        return pytest.approx(solution.objective) if solution.status == "optimal" else solution.status

    def value(self, expression, before="", params=None, **files):
        network = self.network(f"+{before}\nmeasure result = {expression}", params, **files)
        return network.measures[-1].expression.constant

    def warnings(self, text, **files):
        """The warnings of a model that has no error, as lines of text."""
        compilation = self.compile(text, **files)
        assert compilation.network is not None, "\n".join(map(str, compilation.diagnostics))
        return [str(diagnostic) for diagnostic in compilation.diagnostics]

    def only(self, severity, text, **files):
        """The one diagnostic of that severity, as a line of text."""
        found = [d for d in self.compile(text, **files).diagnostics if d.severity == severity]
        assert len(found) == 1, "\n".join(map(str, found))
        return str(found[0])


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Desk()
