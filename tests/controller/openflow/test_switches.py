import subprocess
import sys
from pathlib import Path


def test_the_parts_that_need_ryu():
    """Importing Ryu lets eventlet patch the standard library, which other tests cannot live with."""
    command = [sys.executable, "-m", "pytest", "-q", "--noconftest", Path(__file__).with_name("with_ryu.py")]
    done = subprocess.run([*command, "-p", "no:cacheprovider"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
