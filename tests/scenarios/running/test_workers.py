"""Worker processes."""

import subprocess
import sys

import psutil
from helpers import wait_until, write

# As on Windows, where a process keeps the number of a parent that has died.
PARENT = """
import os, time
from scenarios.running.workers import open_workers

def note_pid(shared, item):
    os.getppid = lambda parent=os.getppid(): parent
    return os.getpid()

with open_workers(2) as workers:
    print(*workers.in_order(note_pid, None, [0]), flush=True)
    time.sleep(600)
"""


def test_a_worker_ends_with_its_parent_without_asking_for_its_number():
    script = write("parent.py", PARENT)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended, timeout_s=20)
