"""Issuing a month's invoices for 10,000 members at 15 minutes, with and without tables of slots.

The temporary folder needs 12 GiB.
"""

from hashlib import sha256
from pathlib import Path
from statistics import median
from time import perf_counter

import pyarrow as pa
from pyarrow import csv

from benchmarks.measuring import Job, at_most, measure
from benchmarks.operation import MONTH, SIZE, write_a_priced_month

TEXTS = ("time", "package", "line", "reading")


def compare_issuing(root: Path) -> None:
    """Whole processes are timed, from start-up until the batch is durable and in place.

    The draft and the batch without tables count by the median of three. The batch with tables is
    issued once, as it is so large. Each batch goes to a new ledger and none is removed meanwhile,
    because ext4 can be many times slower to create files just after others were deleted.
    """
    config = write_a_priced_month(root)

    def invoice(name: str, ledger: str, *options: str) -> Job:
        arguments = ["invoice", config, *MONTH, f"--set=invoices.folder={ledger}", *options]
        return Job(name, ["-m", "eaprice", *arguments], fresh=root / "results" / ".issued")

    drafts = [invoice("`invoice`, a month of 10,000 × 96", "empty")] * 3
    options = "--issue", "--set=invoices.slot_tables=false"
    batches = [invoice("issuing it without tables", f"pages-{i}", *options) for i in range(3)]
    with_tables, *others = measure(
        1, invoice("issuing it with tables", "tables", "--issue"), *drafts, *batches
    )
    drafted = median(each.seconds for each in others[:3])
    without_tables = median(each.seconds for each in others[3:])
    floor = _seconds_for_arrow(root / "tables" / "batch-0001", root / "floor")
    at_most("issuing ÷ Arrow's CSV writer and the digests", with_tables.seconds / floor, 2)
    at_most("issuing without tables ÷ the draft", without_tables / drafted, 3)


def _seconds_for_arrow(batch: Path, folder: Path) -> float:
    """To write and digest every table of the batch, one after the other and each to its own file.

    The rows and columns are those that were issued, and reading them back is not timed. So Arrow
    gets the times as text and the numbers rounded already, and writes about as many bytes. It
    settles nothing, makes no pages, and does not wait for the disk.
    """
    folder.mkdir()
    paths = sorted(batch.glob("[0-9]*.csv"))
    assert len(paths) == SIZE
    names = csv.read_csv(paths[0]).column_names
    types = {name: pa.string() if name in TEXTS else pa.float64() for name in names}
    in_memory = in_all = 0.0
    for path in paths:
        table = csv.read_csv(path, convert_options=csv.ConvertOptions(column_types=types))
        start, stream = perf_counter(), pa.BufferOutputStream()
        csv.write_csv(table, stream, csv.WriteOptions(quoting_style="none"))
        content = stream.getvalue()
        sha256(content).hexdigest()
        in_memory += perf_counter() - start
        (folder / path.name).write_bytes(content)
        in_all += perf_counter() - start
    print(f"| `write_csv` and SHA-256 of those tables | {in_all:.2f} | |")
    print(f"| the same in memory, without files | {in_memory:.2f} | |")
    return in_all
