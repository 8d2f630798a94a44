"""A Modbus connection and its addresses in the site file."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from service.ports import Section

Table = Literal["holding", "input", "coil", "discrete"]
DataType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
WordOrder = Literal["big", "little"]

_TABLES: tuple[Table, ...] = ("holding", "input", "coil", "discrete")
_LAST_ADDRESS = 65_535


class Options(Section):
    """A Modbus TCP server or gateway."""

    host: str = Field(pattern=r"^[^\s/]+$", description="Its name or IP address.")
    port: int = Field(502, ge=1, le=65_535, description="Its TCP port.")
    device_id: int = Field(1, ge=0, le=255, description="The unit identifier.")
    word_order: WordOrder = Field("big", description="`big`: the first register of a value holds its high word.")
    write_multiple: bool = Field(
        False, description="Write with functions 15 and 16 only, for a device without 5 and 6."
    )
    timeout_s: float = Field(
        3,
        gt=0,
        le=60,
        description="For each request, which is sent once. Behind a gateway, set it above the gateway's own time-out.",
    )


class Address(Section):
    """Give one of the four tables. Numbers count from 0, as on the wire; a bare number is a holding register."""

    holding: int | None = Field(None, ge=0, le=_LAST_ADDRESS, description="A holding register: 40001 is 0.")
    input: int | None = Field(None, ge=0, le=_LAST_ADDRESS, description="An input register: 30001 is 0.")
    coil: int | None = Field(None, ge=0, le=_LAST_ADDRESS, description="A coil.")
    discrete: int | None = Field(None, ge=0, le=_LAST_ADDRESS, description="A discrete input.")
    type: DataType = Field("int16", description="How the registers hold the number.")
    word_order: WordOrder | None = Field(None, description="Default: the connection's.")
    device_id: int | None = Field(None, ge=0, le=255, description="Default: the connection's.")

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, value: Any) -> Any:
        return {"holding": value} if isinstance(value, int) and not isinstance(value, bool) else value

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if sum(getattr(self, table) is not None for table in _TABLES) != 1:
            raise ValueError("give exactly one of holding, input, coil and discrete, such as { holding = 100 }")
        if self.is_bit and self.model_fields_set & {"type", "word_order"}:
            raise ValueError("a coil or discrete input is one bit; remove type and word_order")
        if self.end > _LAST_ADDRESS + 1:
            raise ValueError(f"a {self.type} there runs past register {_LAST_ADDRESS}; check the number")
        return self

    @property
    def table(self) -> Table:
        return next(table for table in _TABLES if getattr(self, table) is not None)

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def start(self) -> int:
        return int(getattr(self, self.table))

    @property
    def end(self) -> int:
        """One past its last register."""
        return self.start + (1 if self.is_bit else int(self.type[-2:]) // 16)
