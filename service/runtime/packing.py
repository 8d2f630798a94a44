"""JSON forms for NumPy arrays and for the flat dataclasses that hold them."""

import base64
from dataclasses import fields, replace
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from service.control.plan import Plan
from service.core.types import Array
from service.estimation.estimate import Estimate

MAX_FULL_COVARIANCE = 150  # states; beyond this only the diagonal is saved, to spare the disk


def _pack(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "float64": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    return {"time": value.isoformat()} if isinstance(value, datetime) else value


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "time" in value:
        return datetime.fromisoformat(value["time"])
    return np.frombuffer(base64.b64decode(value["float64"]), "<f8").reshape(value["shape"]).astype(float)


def _pack_fields(record: Any) -> dict[str, Any] | None:
    return record and {field.name: _pack(getattr(record, field.name)) for field in fields(record)}


def _unpack_fields(kind: type, packed: dict[str, Any] | None) -> Any:
    return packed and kind(**{name: _unpack(value) for name, value in packed.items()})


def _pack_estimate(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate and len(estimate.covariance) > MAX_FULL_COVARIANCE:
        estimate = replace(estimate, covariance=np.diag(estimate.covariance))
    return _pack_fields(estimate)


def _unpack_estimate(packed: dict[str, Any] | None) -> Estimate | None:
    estimate: Estimate | None = _unpack_fields(Estimate, packed)
    if estimate and estimate.covariance.ndim == 1:
        return replace(estimate, covariance=np.diag(estimate.covariance))
    return estimate


SavedArray = Annotated[Array, PlainValidator(_unpack), PlainSerializer(_pack)]
SavedEstimate = Annotated[Estimate | None, PlainValidator(_unpack_estimate), PlainSerializer(_pack_estimate)]
SavedPlan = Annotated[
    Plan | None, PlainValidator(lambda packed: _unpack_fields(Plan, packed)), PlainSerializer(_pack_fields)
]
