"""Keys for one study's cluster, since Dask runs code for whoever may connect."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROLES = ("client", "scheduler", "worker")


@contextmanager
def fresh_keys(folder: Path) -> Iterator[Any]:
    """Dask's `Security`, with its files under `folder`, which the nodes must see."""
    from distributed import Security

    try:
        made: Any = Security.temporary()
    except ImportError:
        raise ImportError(
            "`[cluster]` encrypts its traffic, which needs the package cryptography: pip install "
            "'bayesabc[dask]'. If only you can reach the network, set `security = false`."
        ) from None
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".keys-", dir=folder) as private:
        cert, key = Path(private, "cert.pem"), Path(private, "key.pem")
        for path, text in ((cert, made.tls_ca_file), (key, made.tls_worker_key)):
            with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(text)
        files = {f"tls_{role}_{p.stem}": str(p) for role in ROLES for p in (cert, key)}
        yield Security(require_encryption=True, tls_ca_file=str(cert), **files)
