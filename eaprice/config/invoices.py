"""The config's section `invoices`: the issuer, the terms, VAT and fees."""

from datetime import date
from typing import Annotated, Literal, TypeVar

from pydantic import Discriminator, Field, Tag, field_validator

from eaprice.config.source_keys import FileSource
from eaprice.config.values import Amount, Name, Section, Share
from eaprice.errors import quote

Value = TypeVar("Value")


def _one_or_dated(value: object) -> str:
    return "<dated>" if isinstance(value, dict) else "<one>"


# One value, or a value for each day from which it holds.
Dated = Annotated[
    Annotated[Value, Tag("<one>")]
    | Annotated[dict[date, Value], Field(min_length=1), Tag("<dated>")],
    Discriminator(_one_or_dated),
]


class Fee(Section):
    name: Name = Field(description="The text of its line.")
    per: Literal["month", "kWh"] = Field(
        description="A month's fee is shared out by its days. A fee per kWh is paid on what the "
        "member took from the grid."
    )
    amount: Dated[Amount] = Field(
        description="In `currency`, before VAT. If it is dated, nothing is due before its first "
        "date."
    )
    package: Literal["WP", "LS"] | None = Field(
        default=None, description="Only days on this package pay the fee."
    )


class Invoices(Section):
    vat: Dated[Share] = Field(
        default=0.0,
        description="The VAT rate, such as 0.25. A rate that changes is dated by the first day of "
        "delivery, as in `{2024-01-01: 0.24, 2024-09-01: 0.255}`.",
    )
    sales_vat: Dated[Share] | None = Field(
        default=None,
        description="The rate on what members sell to you, unless a member has its own. The "
        "default is `vat`. It may be dated too.",
    )
    issuer: str | None = Field(default=None, description="Your name and address.")
    vat_id: str | None = Field(default=None, description="Your VAT number.")
    due_days: int = Field(
        default=14, ge=0, le=3660, description="The days from the day of issue to the due date."
    )
    payment: str | None = Field(default=None, description="How to pay, such as your account.")
    footer: str | None = Field(default=None, description="Text at the foot of every page.")
    prefix: str = Field(
        default="", max_length=40, description="Text that pages show before each number."
    )
    first_number: int = Field(
        default=1, ge=1, le=999_999_999, description="The number with which an empty ledger begins."
    )
    fees: list[Fee] | None = Field(default=None, description="What members pay besides energy.")
    adjustments: FileSource | None = Field(
        default=None,
        description="One-off amounts before VAT, as `prosumer,day,text,amount`. Each is a line on "
        "the document that covers its day.",
    )
    slot_tables: bool = Field(
        default=True, description="Whether each page gets a CSV file of its slots beside it."
    )
    folder: str = Field(default="invoices", min_length=1, description="Where the ledger is kept.")

    @property
    def rates(self) -> list[tuple[str, str, float | dict[date, float] | None]]:
        """The kind, the name and the values of each VAT rate and fee."""
        fees = ((fee.per, fee.name, fee.amount) for fee in self.fees or ())
        return [("vat", "", self.vat), ("sales_vat", "", self.sales_vat), *fees]

    @field_validator("fees")
    @classmethod
    def _each_fee_once(cls, fees: list[Fee]) -> list[Fee]:
        for position, fee in enumerate(fees):
            for earlier in fees[:position]:
                for_both = None in (earlier.package, fee.package) or earlier.package == fee.package
                if for_both and (earlier.name, earlier.per) == (fee.name, fee.per):
                    raise ValueError(
                        f"{quote(fee.name)} is listed twice, and would be billed twice. If its "
                        "amount changes, date it, as in `amount: {2026-01-01: 5, 2026-07-01: 6}`"
                    )
        return fees
