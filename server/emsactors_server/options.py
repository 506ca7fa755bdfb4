"""How a server is set up. Light enough for `emsactors --help`."""

from dataclasses import dataclass, field
from pathlib import Path

DEFAULT_PORT = 50051
TOKEN_VARIABLE = "EMSACTORS_TOKEN"
MIB = 2**20


@dataclass(frozen=True)
class Limits:
    """Each is set by the option `--max-NAME`."""

    runs: int = field(default=64, metadata={"help": "runs at once"})
    watchers: int = field(default=1000, metadata={"help": "watchers of one run"})
    message_mib: int = field(default=64, metadata={"help": "size of a request"})
    file_mib: int = field(default=256, metadata={"help": "what one table may unpack to"})
    days: int = field(default=3700, metadata={"help": "horizon, warm-up included"})
    calls: int = field(default=5_000_000, metadata={"help": "calls and transfers of a run"})
    pairs: int = field(default=20_000_000, metadata={"help": "zones times stations"})
    events: int = field(default=50_000_000, metadata={"help": "length of a run's history"})
    journal_mib: int = field(default=512, metadata={"help": "size of a run's journal"})


@dataclass(frozen=True)
class Options:
    host: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    state_dir: Path | None = None
    token: str | None = field(default=None, repr=False)
    tls_cert: Path | None = None
    tls_key: Path | None = None
    limits: Limits = Limits()
