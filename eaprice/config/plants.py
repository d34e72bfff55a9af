"""The config's section `plants`: turbines that the members own in common."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator

from eaprice.config.source_keys import FileSource
from eaprice.config.values import Amount, Name, Rate, Section, Size, possible_spread


def _table_or_mapping(value: object) -> str:
    is_a_mapping = isinstance(value, dict) and "file" not in value
    return "<mapping>" if is_a_mapping else "<table>"


class Plant(Section):
    id: Name = Field(
        description="Any text that is no member's id. It names the plant's column in the files of "
        "wind and wind speed, and its rows in `measured.outages`."
    )
    wind_capacity: Rate = Field(description="Its capacity in MW.")
    wind_std: Size | None = Field(default=None, description="As for a member's turbine.")
    shares: Annotated[
        Annotated[FileSource, Tag("<table>")]
        | Annotated[
            dict[str, Annotated[Amount, Field(ge=0)]], Field(min_length=1), Tag("<mapping>")
        ],
        Discriminator(_table_or_mapping),
    ] = Field(
        description="Who holds how many shares: a file with `prosumer,shares` and perhaps `from` "
        "and `until`, or a mapping from id to shares."
    )

    @field_validator("wind_std")
    @classmethod
    def _possible_spread(cls, std: float, info: ValidationInfo) -> float:
        return possible_spread(std, info)
