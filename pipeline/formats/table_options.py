"""What a clock table may leave unsaid."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

DateOrder = Literal["dmy", "mdy", "ymd"]


class TableOptions(BaseModel):
    """How to read clock tables. What a table declares itself comes first."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    unit: Literal["s", "ms", "us", "ns", "ps"] | None = Field(
        default=None, description="Unit of the values in a table that declares none. Unset: seconds."
    )
    time_scale: Literal["GPS", "GAL", "UTC", "TAI", "BDT"] | None = Field(
        default=None,
        description="Time scale of a table that declares none. Unset: UTC for times that end in Z or a zone "
        "offset, else GPS/Galileo system time.",
    )
    date_order: DateOrder | None = Field(
        default=None,
        description="Order of day, month and year in dates like 01/02/2024. Unset: what the dates prove.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="Decimal mark. Unset: what the values themselves prove."
    )
    encoding: str | None = Field(
        default=None, description="Code page, such as cp1252, of a table that is neither UTF-8 nor UTF-16."
    )

    @field_validator("unit", "date_order", mode="before")
    @classmethod
    def _lower_case(cls, value: Any) -> Any:
        return value.strip().lower().replace("µ", "u").replace("μ", "u") if isinstance(value, str) else value

    @field_validator("time_scale", mode="before")
    @classmethod
    def _upper_case(cls, value: Any) -> Any:
        return value.strip().upper() if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "time".encode(name)
            except LookupError:
                raise ValueError(f"{name!r} is not a known text encoding") from None
        return name
