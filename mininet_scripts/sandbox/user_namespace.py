"""A lab without root: in a user namespace an ordinary user has root's powers, but only over what is made there."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from .system import LabError, libc

_CLONE_NEWUSER = 0x10000000
_EVERY_ID = 2**32 - 1
# A sysctl, the value with which it keeps ordinary users out, and the one that lets them in.
_LOCKS = (
    ("kernel.unprivileged_userns_clone", "0", "1"),
    ("user.max_user_namespaces", "0", "15000"),
    ("kernel.apparmor_restrict_unprivileged_userns", "1", "0"),
)


def enter_user_namespace() -> None:
    """Enters a new user namespace. The kernel allows that only to a process with one thread, as after a fork."""
    user, group = os.geteuid(), os.getegid()
    libc("unshare", _CLONE_NEWUSER)
    for name, text in (("setgroups", "deny"), ("uid_map", f"0 {user} 1"), ("gid_map", f"0 {group} 1")):
        Path("/proc/self", name).write_text(text)


def require_user_namespace() -> None:
    """Tries a user namespace in a child, so that nothing is begun where the machine forbids it."""
    if not (child := os.fork()):
        status = errno.EPERM
        try:
            enter_user_namespace()
            status = 0
        except OSError as error:
            status = error.errno or status
        finally:
            os._exit(status)
    if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
        raise LabError(why_forbidden(os.strerror(status)))


def why_forbidden(error: str, sysctls: Path = Path("/proc/sys")) -> str:
    for name, forbidding, allowing in _LOCKS:
        with suppress(OSError):
            if (sysctls / name.replace(".", "/")).read_text().strip() == forbidding:
                who = "AppArmor" if "apparmor" in name else "this machine"
                return (
                    f"without root the lab needs a user namespace, which {who} forbids ({name} is {forbidding}); "
                    f"run this with sudo, or ask the machine's administrator for: sysctl -w {name}={allowing}"
                )
    return (
        f"without root the lab needs a user namespace, which the kernel refuses ({error}); run this with sudo, "
        "outside any chroot, or in a container that was started with --privileged"
    )


def is_real_root() -> bool:
    """Whether this is root of the whole machine, and not only of a user namespace."""
    with suppress(FileNotFoundError):  # a kernel without user namespaces
        return not os.geteuid() and int(Path("/proc/self/uid_map").read_text().split()[2]) == _EVERY_ID
    return not os.geteuid()
