"""The invoices that `cancel` is given: by number, as a page shows it, or as a stretch."""

from collections.abc import Sequence

from eaprice.billing.documents import Document
from eaprice.errors import InputError, quote
from eaprice.store.ledger.batches import StoredBatch
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.others import OtherLedger
from eaprice.store.ledger.reading import documents_in

_MOST_DIGITS = 12


def invoices_named(ledgers: Ledgers, typed: Sequence[str]) -> list[tuple[StoredBatch, Document]]:
    """In order, each with its batch. One of a former ledger may have its folder before it."""
    own, found = _Documents(ledgers.own.batches), {}
    former = {
        other.folder.name: _Documents(other.batches) for other in ledgers.former if other.batches
    }
    for text in typed:
        documents, name = own, text
        if (folder := text.partition("/")[0]) in former:
            documents, name = former[folder], text.replace(f"{folder}/", "")
        elif elsewhere := _former_with_such_a_page(ledgers, own, text.partition("..")[0]):
            if elsewhere.batches is None or own.called(text.partition("..")[0]):
                raise _not_ours(text, elsewhere)
            documents = former[elsewhere.folder.name]
        for number in _numbers_in(name, documents):
            _require_an_invoice(documents[number])
            batch = documents.batch_of(number)
            found[batch.sequence, number, batch.checksum] = batch, documents[number]
    return [found[place] for place in sorted(found)]


def _former_with_such_a_page(ledgers: Ledgers, own: "_Documents", text: str) -> OtherLedger | None:
    """Unless our own ledger has one too."""
    if any(str(own[number].reference) == text for number in own.called(text)):
        return None
    for other in ledgers.former:
        for prefix, first, last in other.numbers:
            digits = text.removeprefix(prefix or "")
            is_a_number = digits.isdecimal() and len(digits) <= _MOST_DIGITS
            if text.startswith(prefix or "") and is_a_number and first <= int(digits) <= last:
                return other
    return None


def _not_ours(text: str, other: OtherLedger) -> InputError:
    way = f"write {other.folder.name}/{text}" if other.batches else "restore that ledger"
    return InputError(
        f"{quote(text)} may be a document of {other.folder}. To cancel that one, {way}. Name one "
        "of the present ledger with its prefix."
    )


def number_named(ledger: Ledger, text: str) -> int | None:
    """The ledger must not be empty."""
    return next(iter(_Documents(ledger.batches).called(text)), None)


class _Documents:
    """By number. A batch is read when it is first needed."""

    def __init__(self, batches: list[StoredBatch]) -> None:
        self._batches, self._read = batches, dict[int, Document]()
        self.numbers = range(batches[0].numbers.start, batches[-1].numbers.stop) if batches else ()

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
    if not documents.numbers:
        raise InputError(f"there is no document {quote(text)}, as the present ledger is empty.")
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
