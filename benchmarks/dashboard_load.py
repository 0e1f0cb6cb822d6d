"""25 visitors, some of them dragging, and a running study on a server that is then restarted.

Visitors speak Streamlit's WebSocket protocol on loopback, since 25 browsers would take the cores
that are being measured. So a redraw is timed from its request to its last message, and leaves out
the browser's painting. It exits with 1 after an error, a leak between visitors, or any loss.
"""

import argparse
import random
import re
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

from benchmarks.dashboard_visitor import PATIENCE_S, Screen, Visitor
from benchmarks.harness import print_table
from tests.browser.serving import Server
from tests.waiting import has_ended, wait_until
from uavnoma.runtime.store import Store

PAGES = ("Home", "Scenario", "Compare", "Allocation")
PAUSE_S = (1.0, 5.0)  # Between one visitor's clicks
RENAME_SHARE, RELOAD_SHARE = 0.1, 0.05
DROPS_A_SECOND = 2  # More than two cores get through, so that the study outlasts the browsing.
MEMORY_PERIODS = 6
BURSTS = 5
DRAGGING_SHARE = 0.2
DRAG_M = 30
DRAGS = "A drag, until its links and value show"


@dataclass
class Findings:
    """What all the visitors saw."""

    redraws_s: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)
    leaks: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)


class Colleague:
    """Works on an unsaved scenario whose name nobody else may ever be sent."""

    def __init__(self, number: int, url: str, findings: Findings) -> None:
        self.number, self.visitor, self._findings = number, Visitor(url), findings
        self._random = random.Random(number)
        self._name = self._saved_name = self._saved_query = ""

    def set_up(self) -> None:
        """Name a scenario, and wait for its results. All the scenarios are the example's."""
        self._rename()
        self._save()
        self._rename()
        for page in PAGES:
            screen = self._check(self.visitor.open(page))
            while screen.poll:
                screen = self._check(self.visitor.poll(screen))

    def browse(self, until: float) -> None:
        """Go from page to page, now and then reloading, or making an edit."""
        while time.monotonic() < until:
            time.sleep(self._random.uniform(*PAUSE_S))
            if self._random.random() < RELOAD_SHARE:
                self.visitor.reload()
            if self._random.random() < RENAME_SHARE:
                self._rename()
            page = self._random.choice(PAGES)
            self._findings.redraws_s[page].append(self.redraw(page))

    def redraw(self, page: str) -> float:
        """The time that a page takes. It must show this visitor's scenario, with no solving."""
        screen = self._check(self.visitor.open(page))
        if screen.poll or not (screen.all("plotly_chart") or screen.all("bidi_component")):
            self._findings.losses.append(f"{page} did not show stored results")
        if page != "Home" and self._name.encode() not in screen.content:
            self._findings.losses.append(f"{page} did not show {self._name}")
        return screen.seconds

    def come_back(self) -> None:
        """After a restart, find the draft, its results and the saved scenario."""
        self.visitor.reload()
        self.redraw("Compare")
        opened = self._check(self.visitor.open("Scenario", self._saved_query))
        if self._saved_name not in [box.value or box.default for box in opened.all("text_input")]:
            self._findings.losses.append(f"the link to {self._saved_name} did not open it")

    def _rename(self) -> None:
        self._name = f"private{self.number}x{self._random.randrange(10**9)}"
        screen = self._check(self.visitor.open("Scenario"))
        typed = screen.set("text_input", "Scenario name", string_value=self._name)
        self._check(self.visitor.act(typed))

    def _save(self) -> None:
        screen = self._check(self.visitor.act(self.visitor.open("Scenario").press("Save")))
        self._saved_name = self._name
        self._saved_query = screen.all("code")[0].code_text.partition("?")[2]

    def _check(self, screen: Screen) -> Screen:
        self._findings.errors += screen.errors()
        owners = {int(number) for number in re.findall(rb"private(\d+)x", screen.content)}
        if others := owners - {self.number}:
            self._findings.leaks.append(f"visitor {self.number} was sent the names of {others}")
        return screen


class Dragger(Colleague):
    """Stays on the Scenario page and drags UAVs, so that each of its redraws needs a new solve."""

    def browse(self, until: float) -> None:
        screen = self._check(self.visitor.open("Scenario"))
        while time.monotonic() < until:
            time.sleep(self._random.uniform(*PAUSE_S))
            by_m = (self._random.uniform(-DRAG_M, DRAG_M), self._random.uniform(-DRAG_M, DRAG_M))
            started = time.perf_counter()
            drag = screen.drag("uavs", self._random.randrange(4), by_m)
            screen = self._check(self.visitor.act(drag))
            while screen.poll:
                screen = self._check(self.visitor.poll(screen))
            self._findings.redraws_s[DRAGS].append(time.perf_counter() - started)
            if ["Mbit/J" in metric.body for metric in screen.all("metric")] != [True, True]:
                self._findings.losses.append("a drag did not show the values before and after")
            self.visitor.act(screen.press("Undo"))  # The other checks are on the example.
            screen = self._check(self.visitor.open("Scenario"))


class Researcher:
    """Runs a long study, and watches its charts fill in."""

    def __init__(self, url: str, findings: Findings, drops: int) -> None:
        self.visitor, self._findings = Visitor(url), findings
        part = {"string_array_value": {"data": ["Your study"]}}
        form = self.visitor.act(self.visitor.open("Studies").set("button_group", "Studies", **part))
        typed = form.set("number_input", "Drops", double_value=drops)
        self._screen = self.visitor.act(typed, form.press("Run the study"))

    @property
    def solves_shown(self) -> int:
        """How many solves the page says have finished."""
        bars = self._screen.all("progress")
        if not bars:
            raise RuntimeError(f"the study is not running: {self._screen.errors()}")
        return int(re.findall(r"\d[\d,]*", bars[0].text)[0].replace(",", ""))

    def watch(self, enough: Callable[[], bool]) -> None:
        """Keep the page open until `enough()`."""
        while self._screen.poll and not enough():
            self._screen = self.visitor.poll(self._screen)
            self._findings.errors += self._screen.errors()
            self._findings.redraws_s["Studies, while it runs"].append(self._screen.seconds)

    def come_back(self) -> None:
        """After a restart, find the study stopped with all its solves, and resume it."""
        shown, deadline = self.solves_shown, time.monotonic() + PATIENCE_S
        self.visitor.reload()
        self._screen = self.visitor.open("Studies")
        self.watch(lambda: time.monotonic() > deadline)  # While its solves are read from the store
        self._screen = self.visitor.act(self._screen.press("Resume"))
        self.watch(lambda: self.solves_shown > shown or time.monotonic() > deadline)
        if self.solves_shown <= shown:
            self._findings.losses.append("the study did not resume")


def together(colleagues: Sequence[Colleague], action: Callable[[Colleague], object]) -> list:
    """Have everyone act at the same moment."""
    with ThreadPoolExecutor(len(colleagues)) as threads:
        return list(threads.map(action, colleagues))


def browse(colleagues: Sequence[Colleague], seconds: float, server: psutil.Process) -> list[tuple]:
    """Let everyone browse, and return the memory of the server and of its workers as it goes."""
    started, memory = time.monotonic(), []
    with ThreadPoolExecutor(1) as thread:
        browsing = thread.submit(together, colleagues, lambda each: each.browse(started + seconds))
        for period in range(MEMORY_PERIODS + 1):
            due_s = seconds * period / MEMORY_PERIODS
            time.sleep(max(started + due_s - time.monotonic(), 0))
            workers_mb = sum(map(_resident_mb, server.children()))
            memory.append((f"{due_s:.0f}", f"{_resident_mb(server):.0f}", f"{workers_mb:.0f}"))
        browsing.result()
    return memory


def kill_and_restart(server: Server, process: psutil.Process, findings: Findings) -> int:
    """SIGKILL the server alone, check what it leaves, and return how many results were stored."""
    workers, before = process.children(recursive=True), _stored_results(server.home)
    process.kill()
    wait_until(lambda: all(has_ended(worker.pid) for worker in workers))
    if (after := _stored_results(server.home)) < before:
        findings.losses.append(f"{before - after} results were lost")
    server.restart()
    return after


def measure(server: Server, visitors: int, seconds: float) -> Findings:
    """Run the load, and print the tables."""
    (process,) = psutil.Process().children()
    findings, finished = Findings(), threading.Event()
    researcher = Researcher(server.url, findings, round(seconds * DROPS_A_SECOND) + 100)
    colleagues = [
        (Dragger if number < DRAGGING_SHARE * visitors else Colleague)(number, server.url, findings)
        for number in range(visitors)
    ]
    with ThreadPoolExecutor(1) as thread:
        watching = thread.submit(researcher.watch, finished.is_set)
        try:
            together(colleagues, Colleague.set_up)
            findings.redraws_s.clear()  # Start-up and compilation are not redraws.
            memory = browse(colleagues, seconds, process)
            bursts_s = [
                together(colleagues, lambda each: each.redraw("Compare")) for _ in range(BURSTS)
            ]
        finally:
            finished.set()
        watching.result()
    _print_redraws(findings, np.ravel(bursts_s).tolist())
    print_table(("Seconds of browsing", "Server (MB)", "Workers (MB)"), memory)

    shown = researcher.solves_shown
    if (stored := kill_and_restart(server, process, findings)) < shown:
        findings.losses.append(f"{shown} solves were shown as finished, and {stored} are stored")
    together(colleagues, Colleague.come_back)
    researcher.come_back()
    print(f"The server was killed {shown:,} solves into the study, and restarted.\n")
    return findings


def _print_redraws(findings: Findings, bursts_s: list[float]) -> None:
    groups = {
        **{page: findings.redraws_s[page] for page in PAGES},
        "**Those four**": [seconds for page in PAGES for seconds in findings.redraws_s[page]],
        **findings.redraws_s,
        "Compare, all visitors in the same instant": bursts_s,
    }
    print_table(
        ("Page", "Redraws", "Median (s)", "95th percentile (s)", "Slowest (s)"),
        (
            (name, len(times), *(f"{each:.2f}" for each in np.percentile(times, (50, 95, 100))))
            for name, times in groups.items()
            if times
        ),
    )


def _resident_mb(process: psutil.Process) -> float:
    return 0.0 if has_ended(process.pid) else process.memory_info().rss / 1e6


def _stored_results(home: Path) -> int:
    with Store(home) as store:
        return sum(each.count for each in store.holdings() if each.kind in ("solve", "certified"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=25, help="beside the study's owner")
    parser.add_argument("--seconds", type=float, default=900, help="of browsing")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        settings = {"UAVNOMA_SCHEDULER": "", "UAVNOMA_MAX_STUDY_SOLVES": "1000000"}
        server = Server(Path(folder) / "home", env=settings)
        try:
            findings = measure(server, arguments.visitors, arguments.seconds)
        finally:
            server.stop()
            if raised := "Traceback" in (log := server.log.read_text()):
                print(log, file=sys.stderr)
    if raised:
        findings.errors.append("the server logged a traceback")
    problems = {"Errors": findings.errors, "Leaks": findings.leaks, "Losses": findings.losses}
    print_table(
        ("Check", "Count", "The first"),
        ((name, len(found), next(iter(found), "")) for name, found in problems.items()),
    )
    return int(any(problems.values()))


if __name__ == "__main__":
    raise SystemExit(main())
