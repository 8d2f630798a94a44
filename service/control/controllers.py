"""The five controllers by name."""

from service.control.curve import CurveController
from service.control.mpc import Mpc
from service.control.paper import PaperMpc
from service.control.plan import Controller
from service.model.model import Model
from service.model.parameters import Parameters
from service.site.control import ControllerName
from service.site.schema import Site


def build_controller(
    site: Site, name: ControllerName, parameters: Parameters | None = None
) -> tuple[Model, Controller]:
    """The controller, and the model that its observer shares with it."""
    model = Model(
        site,
        parameters,
        hydraulics="nominal" if name == "nominal-flow" else "network",
        valves="open" if name == "no-valves" else "controlled",
    )
    if name == "curve":
        return model, CurveController(model)
    return model, PaperMpc(model) if name == "paper" else Mpc(model)
