"""How long a user waits before any work: `--help`, and compiling on a new machine."""

import json
import os
import subprocess
import sys
import tempfile

from harness import seconds, show, show_machine


def python(*arguments: str, **environment: str) -> str:
    done = subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True, capture_output=True)
    return done.stdout.decode()


if __name__ == "__main__":
    show_machine()
    bare = seconds(lambda: python("-c", "import typer"), 10)
    helped = seconds(lambda: python("-m", "tieline.runs.cli", "--help"), 10)
    show("--help, times Python with typer", helped / bare, at_most=5, of=f"{helped * 1e3:.0f} and {bare * 1e3:.0f} ms")
    with tempfile.TemporaryDirectory() as cache:
        outputs: list[str] = []
        command = "-m", "tieline.runs.cli", "size", "four-microgrids", "--json"
        cold, warm = (seconds(lambda: outputs.append(python(*command, TIELINE_CACHE=cache)), 1) for _ in range(2))
    search, compiling = json.loads(outputs[1])["search_seconds"], cold - warm
    figures = f"{compiling:.1f} and {search:.2f} s; the whole command takes {warm:.1f} s"
    show("Compiling, times one size search", compiling / search, at_most=10, of=figures)
