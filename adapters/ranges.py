"""Whether a point that holds whole numbers can take what the service will write."""

from service.ports import Connection


def why_out_of_range(
    connection: Connection, point: str, holder: str, limits: tuple[float, float], cure: str
) -> str | None:
    """The refusal, with its key. `holder` names the kind of point, which takes the whole numbers within `limits`."""
    if point not in connection.write_ranges:
        return None
    low, high = connection.write_ranges[point]
    if round(low) < limits[0] or round(high) > limits[1]:
        problem = f"{holder} cannot hold {low:.10g} to {high:.10g}; {cure}"
    elif low < high and round(low) == round(high):
        problem = f"{holder} holds whole numbers, so {low:.10g} to {high:.10g} is all the same to it; check scale"
    else:
        return None
    return str(connection.bad_address(point, problem))
