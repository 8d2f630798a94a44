"""What an adapter knows of a device, which spares the user those keys."""

from dataclasses import asdict, dataclass

from service.site.mapping import Point


@dataclass(frozen=True)
class PointTraits:
    """Defaults for the site file's keys of the same names. `min`, `max` and `step` are in the BMS's own numbers."""

    unit: str | None = None
    scale: float | None = None
    min: float | None = None
    max: float | None = None
    step: float | None = None
    max_age_s: float | None = None
    resend_s: float | None = None
    echo_s: float | None = None
    min_interval_s: float | None = None
    writes_per_day: int | None = None
    keeps_value: bool | None = None


def with_traits(point: Point, traits: PointTraits) -> Point:
    """The site file outranks the traits, but cannot widen the device's range."""
    known = {key: value for key, value in asdict(traits).items() if value is not None}
    given = point.model_fields_set
    if given & {"unit", "scale", "offset"}:  # the user has said what the number means
        known = {key: value for key, value in known.items() if key not in ("unit", "scale")}
    scale = known.get("scale", point.scale)
    if traits.step is not None:
        known["step"] = abs(scale) * traits.step
    update = {key: value for key, value in known.items() if key not in given | {"min", "max"}}
    if traits.min is not None and traits.max is not None:
        low, high = sorted(end * scale + point.offset for end in (traits.min, traits.max))
        for key, own, default in (("min", point.min, low), ("max", point.max, high)):
            update[key] = default if own is None else min(max(own, low), high)
    return point.model_copy(update=update)
