"""Installs and drives the R packages that crtcea is timed against."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd

HERE = Path(__file__).resolve().parent
PACKAGES = ("pan", "jomo", "TMB", "nlme", "jsonlite", "RcppEigen")
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def install() -> str:
    """Takes what is absent from Debian, and returns the versions."""
    versions = "; ".join(
        f'cat("{name}", format(packageVersion("{name}")), "")' for name in PACKAGES[:4]
    )
    check = ["Rscript", "-e", f"{versions}; invisible(lapply(c{PACKAGES!r}, find.package))"]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        names = ["r-base-dev", *(f"r-cran-{name.lower()}" for name in PACKAGES)]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "install", "-y", "--no-install-recommends", *names], check=True)
    return subprocess.run(check, check=True, capture_output=True, text=True).stdout.strip()


class Peers:
    """One R process, so that its start-up is in no timing."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._file = folder / "trial.csv"
        source = shutil.copy2(HERE / "gamma_normal.cpp", folder)
        # TMB's newer and faster engine for automatic differentiation.
        compile_model = f'TMB::compile("{Path(source).name}", "-O3", framework = "TMBad")'
        subprocess.run(
            ["Rscript", "-e", compile_model], cwd=folder, check=True, capture_output=True
        )
        command = ["Rscript", str(HERE / "peers.R"), str(folder / "gamma_normal")]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=ONE_THREAD
        )

    def run(self, task: str, frame: pd.DataFrame, **settings: Any) -> tuple[float, list[Any]]:
        """The seconds that both arms took, and each arm's answer."""
        frame.to_csv(self._file, index=False)
        request = {"task": task, "file": str(self._file), **settings}
        print(json.dumps(request), file=self._process.stdin, flush=True)
        for line in self._process.stdout or ():
            if line.startswith("ANSWER"):
                answer = json.loads(line.removeprefix("ANSWER"))
                return answer["seconds"], answer["arms"]
        raise RuntimeError(f"R stopped during {task}.")

    def close(self) -> None:
        self._process.communicate()
