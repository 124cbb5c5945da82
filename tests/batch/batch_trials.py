"""Small simulated trials, and ones that misbehave on cue. Worker processes import this too."""

import os
import time
from dataclasses import fields
from pathlib import Path

import crtcea
from crtcea._trial.people import People
from systems import die

QUICK = {"imputations": 3}
SMALL = {"clusters": 5, "cluster_size": 8, "missing_cost": 0.2}


def small_trials(count):
    return [crtcea.simulate_trial(seed=seed, **SMALL) for seed in range(count)]


def wait_until(condition, what):
    deadline = time.monotonic() + 120  # Only so that a broken run ends.
    while not condition():
        assert time.monotonic() < deadline, f"Gave up waiting until {what}."
        time.sleep(0.02)


class CuedPeople(People):
    def encoded(self, name, role):
        self.trial.act()
        return super().encoded(name, role)


class Cued(crtcea.Trial):
    """The same data as `trial`. It calls `act` whenever an analysis of it is under way."""

    def __init__(self, trial, cue):
        super().__init__(trial.frame)
        self.cue, self.home = Path(cue), os.getpid()
        self._people = CuedPeople(**{x.name: getattr(self._people, x.name) for x in fields(People)})
        self._people.trial = self


class KillsOnce(Cued):
    def act(self):
        if os.getpid() != self.home and not self.cue.exists():
            self.cue.write_text(str(os.getpid()))
            die()


class KillsAlways(Cued):
    def act(self):
        assert os.getpid() != self.home
        die()


class Hangs(Cued):
    def act(self):
        self.cue.touch()
        time.sleep(3600)


class Interrupts(Cued):
    def act(self):
        raise KeyboardInterrupt


class ReportsThreads(Cued):
    def act(self):
        raise crtcea.InputError(os.environ.get("OPENBLAS_NUM_THREADS"))
