"""Other machines than this one: an ordinary user's, a stock kernel under user-mode Linux, and a fresh Debian 13."""

import os
import pwd
import shutil
import subprocess
import sys
from pathlib import Path
from shlex import join, quote

import pytest

from support.tools import ROOT, need_program

NOBODY = pwd.getpwnam("nobody").pw_uid
STOCK_MODULES = "veth sch_netem sch_htb cls_u32 openvswitch tun sch_ingress act_police cls_basic cls_matchall"


def _becoming(user):
    return f"setpriv --reuid={user} --regid={user} --clear-groups env HOME=/nonexistent"


def _opening(*folders):
    """Shell lines after which anyone can reach these folders: each closed one above them gives way to an open one."""
    folders = sorted({Path(folder).resolve() for folder in folders})
    closed = sorted({up for folder in folders for up in folder.parents if not up.stat().st_mode & 0o001})
    lines = [
        f"mkdir -p /run/open/{n}; mount --rbind {quote(str(each))} /run/open/{n}" for n, each in enumerate(folders)
    ]
    lines += [f"mkdir -p {quote(str(up))}; mount -t tmpfs -o mode=755 tmpfs {quote(str(up))}" for up in closed]
    for number, folder in enumerate(map(quote, map(str, folders))):
        lines.append(f"mkdir -p {folder}; mount --rbind /run/open/{number} {folder}")
    return "\n".join(lines)


def as_ordinary_user(command, folder, user=NOBODY, tun_mode=666):
    """The command line that runs this in `folder`. The machine's own /dev/net/tun and folders stay as they are."""
    os.chown(folder, user, user)
    script = f"""set -e
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs -o mode=755 tmpfs /dev/net; mknod -m {tun_mode} /dev/net/tun c 10 200
{_opening(ROOT, sys.prefix, sys.base_prefix, folder)}
cd {quote(str(folder))}
exec {_becoming(user)} {join(map(str, command))}"""
    return ["unshare", "--mount", "sh", "-c", script]


def need_user_namespaces():
    trial = subprocess.run([*_becoming(NOBODY).split(), "unshare", "--map-root-user", "--net", "true"], cwd="/")
    if trial.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this machine forbids ordinary users a user namespace")


def under_user_mode_linux(command, folder, modules=STOCK_MODULES, user=0, timeout=1200):
    """Runs it in `folder` on Debian's own kernel, which sees this machine's files. Gives its status and output."""
    if not shutil.which("linux.uml"):
        offered = subprocess.run("apt-get install --simulate user-mode-linux", shell=True, capture_output=True)
        if offered.returncode:
            pytest.skip("this distribution has no user-mode-linux package")
    need_program("linux.uml")
    init, place, checkout = folder / "init", quote(str(folder)), quote(str(ROOT))
    init.write_text(f"""#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin PYTHONDONTWRITEBYTECODE=1 LANG=C.UTF-8
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t tmpfs -o mode=755 tmpfs /run
mkdir -p /dev/pts /run/modules/lib /run/checkout /run/out; mount -t devpts -o ptmxmode=666 devpts /dev/pts
mount --bind {checkout} /run/checkout; mount -t hostfs -o {place} none /run/out
mount -t tmpfs tmpfs /tmp; mkdir -p {checkout} /tmp/work; mount --bind /run/checkout {checkout}
ln -s /usr/lib/uml/modules /run/modules/lib/modules
modprobe -d /run/modules -a {modules}
chmod 666 /dev/net/tun; chown {user} /tmp/work
{_opening(ROOT, sys.prefix, sys.base_prefix) if user else ""}
mkdir /run/new; mount --rbind / /run/new; cd /run/new; pivot_root . mnt; cd /tmp/work
{_becoming(user)} {join(map(str, command))} >/run/out/stdout 2>/run/out/stderr
echo $? >/run/out/status; sync
echo o >/proc/sysrq-trigger; sleep 60
""")
    init.chmod(0o755)
    boot = "mem=2G root=/dev/root rootfstype=hostfs rootflags=/ ro con=null con0=null,fd:1 quiet"
    # The kernel starts a session of its own, so only the end of a PID namespace ends all its processes.
    limited = f"timeout --signal=KILL {timeout} unshare --pid --kill-child timeout 0"
    kernel = [*limited.split(), "linux.uml", *boot.split(), f"init={init}", f"uml_dir={folder}"]
    with (folder / "console").open("w") as console:
        subprocess.run(kernel, stdin=subprocess.DEVNULL, stdout=console, stderr=console, start_new_session=True)
    assert (folder / "status").exists(), (folder / "console").read_text(errors="replace")[:5000]
    status, printed, complaints = ((folder / name).read_text() for name in ("status", "stdout", "stderr"))
    return subprocess.CompletedProcess(command, int(status), printed, complaints)


def make_debian_13(root):
    """With Python and nothing else, as a container's image has it."""
    need_program("debootstrap")
    wanted = ["--variant=minbase", "--include=ca-certificates,python3", "trixie", root]
    subprocess.run(["unshare", "--mount", "debootstrap", *wanted], check=True, capture_output=True)
    shutil.rmtree(root / "var/lib/apt/lists")
    for name in ("etc/hosts", "etc/resolv.conf", "etc/pip.conf", "etc/ssl/certs/ca-certificates.crt"):
        if Path("/", name).exists():
            shutil.copy(Path("/", name), root / name)
    (root / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")  # no package starts its service
    (root / "usr/sbin/policy-rc.d").chmod(0o755)


def in_a_fresh_clone(root, command, user):
    """Runs it in the system at `root`, in a copy of this checkout that belongs to the user."""
    clone = root / "home" / f"clone of {user}"
    if not clone.exists():
        listed = subprocess.check_output(["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=ROOT, text=True)
        for name in filter(lambda name: (ROOT / name).is_file(), listed.split("\0")):
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
        subprocess.run(["chown", "-R", f"{user}:{user}", clone], check=True)
    script = f"""set -e
mount --bind {quote(str(root))} {quote(str(root))}; cd {quote(str(root))}
mount -t proc proc proc; mount -t sysfs sysfs sys; mount -t tmpfs -o mode=755 tmpfs dev
mkdir -m 1777 dev/net dev/pts dev/shm; cp -a /dev/null /dev/zero /dev/random /dev/urandom /dev/tty dev
mknod -m 666 dev/net/tun c 10 200; mount -t devpts -o ptmxmode=666 devpts dev/pts
ln -s pts/ptmx dev/ptmx; ln -s /proc/self/fd dev/fd
pivot_root . mnt; cd {quote(f"/home/{clone.name}")}; PATH=/usr/bin; umount --lazy /mnt
exec {_becoming(user)} {join(command)}"""
    environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8"}
    isolated = ["unshare", "--mount", "--pid", "--fork", "--kill-child", "sh", "-c", script]
    return subprocess.run(isolated, env=environment, capture_output=True, text=True, timeout=1800)
