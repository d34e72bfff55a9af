"""The invoices that `cancel` is given: by number, as a page shows it, or as a stretch."""

from collections.abc import Sequence

from eaprice.billing.documents import Document
from eaprice.errors import InputError, quote
from eaprice.store.ledger.batches import StoredBatch
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.reading import documents_in

_MOST_DIGITS = 12


def invoices_named(ledgers: Ledgers, typed: Sequence[str]) -> list[tuple[StoredBatch, Document]]:
    """In order, each with its batch. Those of former ledgers are found too."""
    present = [ledgers.own.batches, *(other.batches for other in ledgers.former)]
    each_ledgers = [_Documents(batches) for batches in present if batches]
    found = {}
    for text in typed:
        documents = _ledger_with(text, each_ledgers)
        for number in _numbers_in(text, documents):
            _require_an_invoice(documents[number])
            batch = documents.batch_of(number)
            found[batch.sequence, number, batch.checksum] = batch, documents[number]
    return [found[place] for place in sorted(found)]


def _ledger_with(text: str, each_ledgers: list["_Documents"]) -> "_Documents":
    """The first that has such a page, or else the first with such a number."""
    first = text.partition("..")[0]
    with_it = [each for each in each_ledgers if each.called(first)]
    exact = [each for each in with_it if str(each[each.called(first)[-1]].reference) == first]
    if exact and exact[0] is not with_it[0]:
        own = with_it[0][with_it[0].called(first)[0]].reference
        raise InputError(
            f"{quote(text)} may be {own} of {with_it[0].folder}, or a document of "
            f"{exact[0].folder}. Write {own}, or add --set invoices.folder={exact[0].folder}."
        )
    return next(iter(with_it), each_ledgers[0])


def number_named(ledger: Ledger, text: str) -> int | None:
    """The ledger must not be empty."""
    return next(iter(_Documents(ledger.batches).called(text)), None)


class _Documents:
    """By number. A batch is read when it is first needed."""

    def __init__(self, batches: list[StoredBatch]) -> None:
        self._batches, self._read = batches, dict[int, Document]()
        self.folder = batches[0].folder.parent
        self.numbers = range(self._batches[0].numbers.start, self._batches[-1].numbers.stop)

    def __getitem__(self, number: int) -> Document:
        if number not in self._read:
            batch = self.batch_of(number)
            self._read.update(zip(batch.numbers, documents_in(batch), strict=True))
        return self._read[number]

    def batch_of(self, number: int) -> StoredBatch:
        return next(batch for batch in self._batches if number in batch.numbers)

    def called(self, text: str) -> list[int]:
        """The one with this number, and then any whose page shows it, prefix and all."""
        endings = [text[-length:] for length in range(min(len(text), _MOST_DIGITS), 0, -1)]
        numbers = dict.fromkeys(int(ending) for ending in endings if ending.isdecimal())
        return [
            number
            for number in numbers
            if number in self.numbers
            and (text.lstrip("0") == str(number) or text == str(self[number].reference))
        ]


def _numbers_in(text: str, documents: _Documents) -> Sequence[int]:
    first, is_stretch, last = text.partition("..")
    numbers: Sequence[int] = documents.called(text)
    if len(numbers) > 1:
        one, other = numbers[:2]
        raise InputError(
            f"{quote(text)} may be number {one}, or number {other} with its prefix. Write "
            f"{one}..{one} or {other}..{other}."
        )
    if is_stretch and (starts := documents.called(first)) and (ends := documents.called(last)):
        numbers = range(starts[0], ends[0] + 1)
    if not numbers:
        raise InputError(
            f"there is no document {quote(text)}. The numbers run from {documents.numbers[0]} to "
            f"{documents.numbers[-1]}, and `eaprice ledger` lists them. Give them with spaces "
            "between them, or as a stretch such as 1..10."
        )
    return numbers


def _require_an_invoice(document: Document) -> None:
    if document.cancels:
        raise InputError(
            f"{document.reference} is the cancellation of invoice {document.amends}, and cannot "
            "be taken back. Run `eaprice invoice` to bill those days again."
        )
    if document.amends:
        raise InputError(
            f"{document.reference} is a correction of invoice {document.amends}. Cancel that "
            "invoice, and its corrections go with it."
        )
