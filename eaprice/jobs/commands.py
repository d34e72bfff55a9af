"""The commands that a message offers."""

import shlex
from collections.abc import Iterable
from typing import TYPE_CHECKING

from eaprice.common.advice import cancel_command
from eaprice.jobs.project import Project
from eaprice.store.ledger.community import Ledgers

if TYPE_CHECKING:
    from eaprice.billing.documents import Document


def command(project: Project, name: str, *options: str) -> str:
    """In backticks, and ready to paste."""
    settings = [f"--set={setting}" for setting in project.settings]
    return f"`{shlex.join(['eaprice', name, str(project.path), *options, *settings])}`"


def to_cancel(project: Project, ledgers: Ledgers, documents: Iterable["Document"]) -> str:
    """The command that takes back the invoices of these documents, whichever ledger has them."""
    invoices = []
    for document in documents:
        prefix, number = document.invoice.prefix, document.invoice.number
        invoices.append((ledgers.folder_before(prefix, number, document.days[0]) + prefix, number))
    return cancel_command(str(project.path), invoices)
