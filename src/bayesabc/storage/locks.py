"""Why a store cannot be locked. SQLite reports a file system without locks as a busy one."""

import errno
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def lacks_locks(path: Path) -> bool:
    """Tries a new file beside it: closing the store itself would drop this process's locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    with suppress(OSError), tempfile.NamedTemporaryFile(dir=path.parent, prefix=".lock-") as probe:
        try:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in NO_LOCKS
    return False


def holder(path: Path) -> str:
    """Linux lists the locks that this host's processes hold."""
    with suppress(OSError, ValueError, psutil.Error):
        inode = f":{path.stat().st_ino}"
        for line in Path("/proc/locks").read_text().splitlines():
            *_, pid, file, _, _ = line.split()
            if file.endswith(inode) and int(pid) != os.getpid():
                return f"process {pid} ({psutil.Process(int(pid)).name()})"
    return "another process"
