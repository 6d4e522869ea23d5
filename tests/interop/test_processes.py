import subprocess
import sys

import pytest

from scndlang.interop.processes import interrupt, python_process

# As `--solver cbc` does, it starts a program, which shares its stdout.
WAITING = """
import subprocess, sys, time
from scndlang.interop.processes import heed_ctrl_c
heed_ctrl_c()
try:
    if len(sys.argv) == 1:
        subprocess.Popen([sys.executable, __file__, "program"], stdout=sys.stdout)
    else:
        print("ready", flush=True)
    for _ in range(1200):
        time.sleep(0.1)
    sys.stdout.write("outlived ")
except KeyboardInterrupt:
    sys.stdout.write("interrupted ")
"""


@pytest.mark.parametrize("is_interrupted", [True, False])
def test_ctrl_c_and_the_end_reach_the_programs_that_a_process_starts(tmp_path, monkeypatch, is_interrupted):
    (tmp_path / "waiting.py").write_text(WAITING)
    monkeypatch.syspath_prepend(tmp_path)
    copy = [sys.executable, "-uc", "import sys; print(input()); print(sys.stdin.read())"]
    with subprocess.Popen(copy, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        with python_process("waiting", env={}, stdout=reader.stdin) as child:
            assert reader.stdout.readline() == "ready\n"
            if is_interrupted:
                interrupt(child)
                reader.stdin.close()
                assert reader.stdout.read().split() == ["interrupted"] * 2
        reader.stdin.close()
        assert reader.stdout.read().split() == []
    assert is_interrupted or child.returncode != 0
