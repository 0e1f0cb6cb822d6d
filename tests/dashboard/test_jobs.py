from streamlit.testing.v1 import AppTest

from tests.dashboard.pages import PATIENCE_S, labelled, settle, words


def three_tasks(missing_file):
    from pathlib import Path

    import streamlit as st

    from uavnoma.dashboard import state
    from uavnoma.dashboard.jobs import run_together
    from uavnoma.runtime.tasks import make_task

    works = {
        "One": lambda progress: "1",
        "Two": lambda progress: Path(missing_file).read_text(),
        "Three": lambda progress: "3",
    }
    state.begin_visit(None).inputs.begin_run()
    tasks = {label: make_task("test", label, work, int) for label, work in works.items()}
    st.session_state["answers"] = run_together(tasks, key="test")


def test_jobs_past_the_visitors_limit_wait_and_a_failed_one_can_be_retried(tmp_path, monkeypatch):
    monkeypatch.setenv("UAVNOMA_JOBS_PER_VISITOR", "1")
    file = tmp_path / "two.txt"
    app = AppTest.from_function(three_tasks, args=(str(file),), default_timeout=PATIENCE_S)
    settle(app.run())
    assert app.session_state["answers"] == {"One": 1, "Three": 3}
    assert "Two failed" in words(app)
    assert "Traceback" not in words(app)

    file.write_text("2")
    settle(labelled(app.button, "Try again").click().run())
    assert app.session_state["answers"] == {"One": 1, "Two": 2, "Three": 3}
