"""Run an R package on an array, for the benchmarks that race one."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def has_package(name):
    """Return whether R has this package, and say so if it has not."""
    command = ["Rscript", "-e", f"library({name})"]
    found = shutil.which("Rscript") and subprocess.run(command, capture_output=True).returncode == 0
    if not found:
        print(f"The R package {name} is not installed, so it is left out.")
    return bool(found)


def run_r(package, code, data):
    """Run code on the matrix `data`, and return the numbers on the last line that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "data.txt", data)
        prelude = f'library({package}); data <- as.matrix(read.table("data.txt"))\n'
        (Path(folder) / "run.R").write_text(prelude + code)
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, check=True)
    return [float(word) for word in done.stdout.splitlines()[-1].split()]
