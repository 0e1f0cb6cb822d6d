import csv
import io
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from tests.dask_cluster import running_cluster
from tests.studies import toys
from tests.support import ROOT
from tests.waiting import has_ended, wait_until
from uavnoma import Scenario, solve, upper_bound
from uavnoma.cli.main import main
from uavnoma.runtime.store import Store
from uavnoma.studies.definition import Study
from uavnoma.studies.schedule import Schedule

ONE_EACH, LOUDER, NOTHING, PICKY, STUCK, GATED = (
    f"tests.studies.toys:{name}"
    for name in ("one_each", "louder", "nothing", "picky", "stuck", "gated")
)
EASY = [f"--set={name}={value}" for name, value in toys.EASY.items()]
SWEEP = ["--vary", "users=3,2", *EASY]
GATED_STUDY = [*SWEEP, "--drops", "10", "--algorithm", GATED]


@pytest.fixture
def study(capsys):
    """Run the command; gives its exit code, its CSV rows without their times, and its stderr."""

    def run(*words, workers=1):
        where = [] if "--scheduler" in words else ["--workers", str(workers)]
        code = main(["study", *map(str, words), *where, "--csv", "-"])
        out, err = capsys.readouterr()
        return code, rows_of(out), err

    return run


def rows_of(text):
    return [row | {"seconds": ""} for row in csv.DictReader(io.StringIO(text))]


def efficiencies(rows):
    return [float(row["energy_efficiency_mbit_per_j"]) for row in rows]


def expected_gated_efficiencies():
    scenarios = (Scenario.random(u, drop=d, **toys.EASY) for u in (3, 2) for d in range(10))
    return [solve(each, toys.one_each).energy_efficiency_mbit_per_j for each in scenarios]


@pytest.fixture
def gate(tmp_path, monkeypatch):
    folder = tmp_path / "gate"
    folder.mkdir()
    monkeypatch.setenv("GATE", str(folder))
    return folder


@contextmanager
def held_study(gate, *words):
    """The real command, once it has reached the gate on two workers; gives their ids too."""
    command = [sys.executable, "-m", "uavnoma", "study", *GATED_STUDY, "--csv", "-", *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes) as process:
        try:
            wait_until(lambda: len(list(gate.glob("waiting-*"))) == 2 or process.poll() is not None)
            assert process.poll() is None, process.communicate()
            yield process, [each.pid for each in psutil.Process(process.pid).children(True)]
        finally:
            (gate / "open").touch()
            process.kill()


def test_rows_are_in_order_whatever_the_workers_and_are_never_solved_twice(
    study, monkeypatch, tmp_path
):
    words = [*SWEEP, "--seed", 3, "--algorithm", LOUDER, "--algorithm", ONE_EACH]
    code, first, err = study(*words, "--drops", 20)
    assert (code, "80 solved, 0 reused" in err) == (0, True)
    order = [(row["users"], row["uavs"], int(row["drop"]), row["algorithm"]) for row in first]
    assert order == [
        (u, "1", d, name) for u in "32" for d in range(20) for name in (LOUDER, ONE_EACH)
    ]
    scenario = Scenario.random(2, seed=3, drop=19, **toys.EASY)
    assert (
        efficiencies(first)[-1] == solve(scenario, toys.one_each).energy_efficiency_mbit_per_j > 0
    )

    _, again, err = study(*words, "--drops", 20)
    assert (again, "0 solved, 80 reused" in err) == (first, True)

    _, longer, err = study(*words, "--drops", 100)
    assert "320 solved, 80 reused" in err
    assert [row for row in longer if int(row["drop"]) < 20] == first

    monkeypatch.setenv("UAVNOMA_HOME", str(tmp_path / "another"))
    _, parallel, err = study(*words, "--drops", 20, workers=2)
    assert (parallel, "80 solved" in err) == (first, True)


def test_a_killed_study_resumes_to_the_same_table(study, gate):
    with held_study(gate, "--workers", "2") as (process, workers):
        finished = len((gate / "calls").read_text().split()) - 2
        wait_until(lambda: stored_results() >= finished)
        process.kill()
        wait_until(lambda: all(map(has_ended, workers)))
    code, rows, err = study(*GATED_STUDY)
    assert f"{20 - finished} solved, {finished} reused" in err
    assert (code, efficiencies(rows)) == (0, expected_gated_efficiencies())


def stored_results():
    plan = Schedule(Study(vary={"users": [3, 2]}, fixed=toys.EASY, drops=10, algorithms=[GATED]))
    with Store() as store:
        return sum(store.results.has(task.key) for task in plan.tasks())


def test_ctrl_c_leaves_no_process_and_no_traceback(gate):
    with held_study(gate, "--workers", "2") as (process, workers):
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=120)
        wait_until(lambda: all(map(has_ended, workers)))
    assert len(workers) >= 2
    assert (process.returncode, out, "Traceback" in err) == (130, "", False)


def test_a_cluster_that_loses_a_worker_gives_the_local_table(study, gate, tmp_path, monkeypatch):
    with (
        running_cluster(tmp_path / "dask") as cluster,
        held_study(gate, "--scheduler", cluster.address) as (process, _),
    ):
        cluster.workers[0].kill()
        cluster.workers[0].wait()
        (gate / "open").touch()
        out, err = process.communicate(timeout=240)
    assert (process.returncode, "20 solved, 0 reused from the store, 0 failed" in err) == (0, True)
    assert len((gate / "calls").read_text().split()) > 20

    monkeypatch.setenv("UAVNOMA_HOME", str(tmp_path / "local"))
    _, local, err = study(*GATED_STUDY)
    assert (rows_of(out), "20 solved" in err) == (local, True)


def test_an_edit_to_a_helper_module_in_this_folder_is_solved_anew(tmp_path):
    (tmp_path / "mine.py").write_text("from tuning import W\ndef run(s): return [(0, 0, 0, W)]")
    command = [sys.executable, "-P", "-m", "uavnoma", "study", "--vary", "users=1", *EASY]
    command += ["--drops", "1", "--algorithm", "mine:run", "--workers", "1", "--csv", "-"]
    powers_w = []
    for watts in (0.01, 0.025):
        (tmp_path / "tuning.py").write_text(f"W = {watts}")
        (row,) = rows_of(subprocess.check_output(command, cwd=tmp_path, text=True))
        powers_w.append(float(row["peak_power_w"]))
    assert powers_w == pytest.approx([0.11, 0.125])


def test_failures_are_recorded_and_the_study_goes_on(study):
    code, rows, err = study(*SWEEP, "--drops", 4, "--algorithm", PICKY, "--algorithm", ONE_EACH)
    east = [str(drop) for drop in range(4) if Scenario.random(drop=drop).users[0].x_m > 0]
    failed = [row for row in rows if row["status"] == "failed"]
    assert [row["drop"] for row in failed] == east * 2 != []
    assert "east of the mast" in failed[0]["note"]
    assert (failed[0]["feasible"], efficiencies(failed)[0], code) == ("False", 0, 0)
    assert f"{len(failed)} failed" in err
    assert err.count('toys.py", line') == 1


def test_a_stuck_solve_is_recorded_as_failed(study):
    _, rows, _ = study("--users", 2, "--drops", 1, "--algorithm", STUCK, "--time-limit", 0.1)
    assert (rows[0]["status"], "time limit" in rows[0]["note"]) == ("failed", True)


def test_a_drop_that_nothing_solves_gives_exit_code_1(study):
    code, rows, err = study("--vary", "users=2", "--drops", 2, "--algorithm", NOTHING)
    assert (code, efficiencies(rows), rows[0]["note"]) == (1, [0, 0], "breaks C5")
    assert "on 2 of the drops" in err


def test_a_built_in_algorithm_with_ceilings_and_every_output(tmp_path, capsys):
    names = {
        "csv": "rows.csv",
        "summary": "means.csv",
        "figure": "chart.html",
        "save": "study.json",
    }
    files = {flag: tmp_path / name for flag, name in names.items()}
    words = ["study", "--vary", "users_per_subchannel=2,1", "--users", "2", *EASY]
    words += ["--algorithm", "asoo", "--drops", "2", "--certify", "--workers", "1"]
    assert main([*words, *(f"--{flag}={path}" for flag, path in files.items())]) == 0
    out, err = capsys.readouterr()
    assert "skipping asoo at users_per_subchannel=1" in err
    assert all(text in out for text in ("Gap to ceiling", "not covered", "count as zero"))

    rows, scenario = rows_of(files["csv"].read_text()), Scenario.random(2, **toys.EASY)
    assert efficiencies(rows[:1]) == [solve(scenario, "asoo").energy_efficiency_mbit_per_j]
    assert float(rows[0]["upper_bound_mbit_per_j"]) == upper_bound(scenario).upper_bound_mbit_per_j
    assert (rows[2]["status"], rows[2]["energy_efficiency_mbit_per_j"]) == ("not_covered", "")
    mean = float(rows_of(files["summary"].read_text())[0]["mean_mbit_per_j"])
    assert mean == pytest.approx(sum(efficiencies(rows[:2])) / 2)
    assert "Proved ceiling" in files["figure"].read_text()
    assert len(json.loads(files["save"].read_text())["positions"]) == 2

    assert main(["study", "--load", str(files["save"]), "--drops", "1"]) == 0
    assert "0 solved, 2 reused" in capsys.readouterr().err


def test_own_gains_under_fading_give_a_narrow_table_a_pdf_and_latex(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Scenario.from_gains([[1e-8], [1e-7]], capacity_mbps=1000).save("mine.json")
    words = "study --scenario mine.json --vary transmit_power_dbm=20,23 --vary rician_k_db=3,9 "
    words += "--set fading=rician --set objective=global-efficiency --drops 2 --workers 1 "
    words += f"--algorithm {ONE_EACH} --algorithm {LOUDER} --figure a.pdf --summary a.tex"
    assert main(words.split()) == 0
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 110
    assert all(text in out for text in ("(Mbit/J)", "Outage", "Time", "maximise global efficiency"))
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert r"tests.studies.toys:one\_each" in (tmp_path / "a.tex").read_text()


def test_joint_and_its_bound_are_one_task_that_gives_what_solve_gives(study):
    words = ["--users", 2, "--uavs", 2, "--drops", 1, "--algorithm", "joint"]
    _, (row,), err = study(*words, "--target-gap", 0.01)
    expected = solve(Scenario.random(2, 2), target_gap=0.01)
    assert float(row["objective_value"]) == pytest.approx(expected.objective_value)
    assert float(row["objective_bound"]) == pytest.approx(expected.objective_bound)
    assert "1 solved" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "say what to study"),
        ("--vary users", "NAME=VALUES"),
        ("--vary usres=3", "did you mean 'users'"),
        ("--vary users=6,x", "whole number"),
        ("--vary users=", "at least one value"),
        ("--vary users=6 --vary users=8", "users twice"),
        ("--vary uavs=3,4 --uavs 4", "both varied and fixed"),
        ("--uavs 4 --set uavs=3", "both give uavs"),
        ("--vary users=6 --drops 0", "drops: must be between"),
        ("--vary users=6 --workers 0", "workers: must be between"),
        ("--vary users=6 --baseline mine", "unknown baseline"),
        ("--vary users=6 --algorithm asoo --set strict_sic=true", "covers no point"),
        ("--vary users=6 --algorithm no_such_module:run", "cannot load"),
        ("--vary users=6 --csv missing/rows.csv", "no folder"),
        ("--vary users=6 --csv a.csv --summary a.csv", "same file"),
        ("--vary users=6 --figure chart.eps", "name it .pdf, .svg"),
        ("--vary users=6 --measure speed", "unknown measure"),
        ("--vary users=6 --measure outage", "needs a random channel"),
        ("--vary users=6 --measure gap", "add --certify"),
        ("--vary users=6 --chart gain", "--chart needs --figure"),
        ("--vary users=2:20 --chart distribution --figure a.pdf", "room for 12 panels"),
        ("--vary users=6 --summary a.tex --semicolons", "as CSV"),
        ("--vary users=6 --target-gap 0", "must be between"),
        ("--vary rician_k_db=0,5", "needs fading=rician"),
        ("--scenario missing.json", "cannot read"),
        ("--load missing.json", "cannot read"),
        ("--paper --uavs 3", "does not take --uavs"),
    ],
)
def test_bad_input_is_refused_with_its_cause(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert main(["study", *words.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, message in err) == ("", True), err


def test_the_example_runs_as_a_plain_script_without_a_main_guard(tmp_path):
    source = (ROOT / "examples" / "own_algorithm.py").read_text()
    script = tmp_path / "script.py"
    script.write_text(source.replace('if __name__ == "__main__":', "if True:"))
    lines = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True).splitlines()
    assert [line.split()[:2] for line in lines[1:]] == [
        [users, name] for users in "46" for name in ("greedy", "asoo")
    ]
