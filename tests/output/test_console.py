import threading
import time

from dqtree.base.progress import show_progress
from dqtree.output import console


def test_a_long_step_is_reported_again_and_again_until_the_run_ends(monkeypatch, capsys):
    monkeypatch.setattr(console, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(console, "_SECONDS_BETWEEN_REMINDERS", 0.01)
    before, said, deadline = set(threading.enumerate()), "", time.monotonic() + 60
    with console.Console():
        started = set(threading.enumerate()) - before
        show_progress("reading")
        show_progress("counting")
        while said.count("dqtree: counting") < 3 and time.monotonic() < deadline:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said.count("dqtree: counting") >= 3
    assert "reading" not in said.partition("counting")[2]
    capsys.readouterr()
    for thread in started:
        thread.join(60)
        assert not thread.is_alive()
    assert capsys.readouterr().err == ""
