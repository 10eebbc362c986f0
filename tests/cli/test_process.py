"""What only a process of its own shows: signals, pipes, terminals and memory."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import rhfs

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

SHOP = rhfs.generate("medium", jobs=25, stages=4, passes=2, seed=1)
LONG = "big.json --time-limit 100 --threads 1 --json"


@pytest.fixture
def start(command, tmp_path):
    """Start a command line, and leave no process behind."""
    rhfs.write(SHOP, "big.json")
    started = []

    def popen(line, env=(), **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        arguments = [sys.executable, "-m", "rhfs", *line.split()]
        variables = os.environ | {"TMPDIR": str(tmp_path)} | dict(env)
        started.append(subprocess.Popen(arguments, env=variables, text=True, **options))
        return started[-1]

    yield popen
    for process in started:
        with process:
            process.kill()


def first_checkpoint(process, name):
    while not Path(name).exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.01)
    return rhfs.read_schedule(name, SHOP)


@pytest.mark.parametrize(
    ("verb", "signals"),
    [("solve", ["SIGINT"]), ("solve", ["SIGTERM", "SIGINT"]), ("front", ["SIGTERM"])],
)
def test_a_signal_saves_the_best_and_exits_130(start, verb, signals):
    process = start(f"{verb} {LONG} -o best.json")
    first_checkpoint(process, "best.json")
    for name in signals:
        process.send_signal(signal.Signals[name])
    out, err = process.communicate(timeout=30)
    assert (process.returncode, err) == (130, "")
    saved = rhfs.read_schedule("best.json", SHOP)
    assert saved.check() == []
    assert json.loads(out)["makespan"] == saved.makespan
    assert json.loads(Path("best.json").read_text())["search"]["stop_reason"] == "interrupted"


def test_after_kill_9_the_file_is_whole_and_a_run_continues_from_it(start, command):
    process = start(f"solve {LONG} -o best.xlsx")
    first_checkpoint(process, "best.xlsx")
    process.kill()
    process.wait()
    left = rhfs.read_schedule("best.xlsx", SHOP)
    assert left.check() == []
    command("solve big.json --max-evaluations 5 --seed 7 --initial best.xlsx -o best.xlsx")
    assert rhfs.read_schedule("best.xlsx", SHOP).objective() <= left.objective()


def test_a_checkpoint_is_never_worse_than_the_initial_schedule(start):
    good = rhfs.solve(SHOP, "sa", max_evaluations=3000).schedule
    rhfs.write(good, "good.json")
    process = start(f"solve {LONG} --method vns-pa --max-it 100000000 --initial good.json -o b.csv")
    assert first_checkpoint(process, "b.csv").objective() <= good.objective()


def test_a_schedule_is_kept_elsewhere_if_its_folder_has_gone(start):
    Path("gone").mkdir()
    process = start(f"solve {LONG} -o gone/best.json")
    first_checkpoint(process, "gone/best.json")
    shutil.rmtree("gone")
    process.terminate()
    _, err = process.communicate(timeout=30)
    (spare,) = Path().glob("rhfs-*/schedule.json")
    assert process.returncode == 2
    assert str(spare) in err
    assert rhfs.read_schedule(spare, SHOP).check() == []


def test_a_closed_pipe_changes_neither_files_nor_exit_code(start):
    reading, writing = os.pipe()
    os.close(reading)
    process = start("solve big.json --max-evaluations 50 -o a.csv", stdout=writing)
    os.close(writing)
    assert (process.communicate(timeout=30)[1], process.returncode) == ("", 0)
    assert rhfs.read_schedule("a.csv", SHOP).check() == []


def test_an_ascii_terminal_gets_escapes(start):
    rhfs.write(rhfs.Instance([1], [[1]], stage_names=["炉"]), "one.json")
    process = start("solve one.json", env={"PYTHONIOENCODING": "ascii"})
    assert r"\u7089 (1)" in process.communicate(timeout=30)[0]
    assert process.returncode == 0


def test_a_terminal_gets_a_bar_and_standard_output_only_the_json(start):
    ours, theirs = os.openpty()
    process = start("solve big.json --method vns-pa --json", {"TERM": "xterm"}, stderr=theirs)
    os.close(theirs)
    screen = b""
    with suppress(OSError):  # Linux ends a terminal's output with an error.
        while piece := os.read(ours, 4096):
            screen += piece
    os.close(ours)
    assert b"makespan" in screen
    assert json.loads(process.communicate(timeout=30)[0])["stop_reason"] == "max_it"


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="caps memory")
def test_running_out_of_memory_is_a_message(start):
    def cap():
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (350_000_000,) * 2)

    line = "generate large --jobs 2200 --stages 20 --passes 4 -o huge.npz"
    process = start(line, {"OPENBLAS_NUM_THREADS": "1"}, preexec_fn=cap)
    _, err = process.communicate(timeout=30)
    assert process.returncode == 2
    assert err == "Error: there is not enough memory for an input of this size\n"


def test_a_bad_instruction_set_is_one_line(start):
    process = start("solve big.json", env={"RHFS_ISA": "mmx"})
    (line,) = process.communicate(timeout=30)[1].splitlines()
    assert line.startswith("Error: RHFS_ISA is 'mmx'")
    assert process.returncode == 2
