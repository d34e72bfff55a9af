"""The small file beside a reply that says what it was asked for, and when.

Not every reply names its area or place, and a file's own time is lost when it is copied.
"""

import json
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from eaprice.common.frozen import frozen


@frozen
class Receipt:
    subject: str  # as `Order.subject`
    fetched: datetime
    digest: str

    @classmethod
    def of(cls, content: bytes, subject: str, fetched: datetime) -> "Receipt":
        return cls(subject, fetched, sha256(content).hexdigest())

    def is_for(self, content: bytes) -> bool:
        """False once the file is no longer the one that was fetched."""
        return self.digest == sha256(content).hexdigest()

    def as_bytes(self) -> bytes:
        fetched = self.fetched.isoformat(timespec="seconds")
        return json.dumps({"for": self.subject, "fetched": fetched, "sha256": self.digest}).encode()


def receipt_path(reply: Path) -> Path:
    return reply.with_name(f".{reply.name}.fetched")


def receipt_beside(reply: Path) -> Receipt | None:
    """None if it is absent or damaged."""
    try:
        record = json.loads(receipt_path(reply).read_bytes())
        fetched = datetime.fromisoformat(record["fetched"]).astimezone()
        return Receipt(record["for"], fetched, record["sha256"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
