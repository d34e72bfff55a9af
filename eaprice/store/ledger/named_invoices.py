"""The invoices that `cancel` is given: by number, as a page shows it, or as a stretch."""

from collections.abc import Sequence

from eaprice.billing.documents import Document
from eaprice.errors import InputError, quote
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.reading import documents_in

_MOST_DIGITS = 12


def invoices_named(ledger: Ledger, typed: Sequence[str]) -> dict[int, Document]:
    """By number, in order."""
    documents = _Documents(ledger)
    numbers = sorted({number for text in typed for number in _numbers_in(text, documents)})
    for number in numbers:
        _require_an_invoice(documents[number])
    return {number: documents[number] for number in numbers}


def number_named(ledger: Ledger, text: str) -> int | None:
    """The ledger must not be empty."""
    return next(iter(_Documents(ledger).called(text)), None)


class _Documents:
    """By number. A batch is read when it is first needed."""

    def __init__(self, ledger: Ledger) -> None:
        self._batches, self._read = ledger.batches, dict[int, Document]()
        self.numbers = range(self._batches[0].numbers.start, self._batches[-1].numbers.stop)

    def __getitem__(self, number: int) -> Document:
        if number not in self._read:
            batch = next(batch for batch in self._batches if number in batch.numbers)
            self._read.update(zip(batch.numbers, documents_in(batch), strict=True))
        return self._read[number]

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
