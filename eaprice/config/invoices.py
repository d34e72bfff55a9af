"""The config's section `invoices`: the issuer, the terms, VAT and fees."""

from typing import Annotated

from pydantic import AfterValidator, Field

from eaprice.common import caps
from eaprice.config.fees import Fee, each_fee_once
from eaprice.config.source_keys import FileSource
from eaprice.config.values import Currency, Dated, Holidays, Section, Share


class VatCurrency(Section):
    code: Currency = Field(description="Such as `SEK`.")
    rate: Dated[Annotated[float, Field(gt=0, le=caps.MAGNITUDE)]] = Field(
        description="What one unit of `currency` is worth in it. An invoice takes the rate of its "
        "last day."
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
    language: str = Field(
        default="en",
        min_length=1,
        description="Of the members' pages: `en`, `da`, `de`, or the path of a file of words.",
    )
    exemption: str | None = Field(
        default=None, description="Why a line has 0% VAT. It stands on each page that has one."
    )
    vat_currency: VatCurrency | None = Field(
        default=None, description="Another currency in which each page also states its VAT."
    )
    fees: Annotated[list[Fee], AfterValidator(each_fee_once)] | None = Field(
        default=None, description="What members pay besides energy."
    )
    holidays: Holidays | None = Field(
        default=None,
        description="The free days of fees besides weekends. It is written like "
        "`forecast.holidays`, which is the default.",
    )
    adjustments: FileSource | None = Field(
        default=None,
        description="One-off amounts before VAT, as `prosumer,day,text,amount`. Each is a line on "
        "the document that covers its day.",
    )
    slot_tables: bool = Field(
        default=True, description="Whether each page gets a CSV file of its slots beside it."
    )
    folder: str = Field(default="invoices", min_length=1, description="Where the ledger is kept.")
