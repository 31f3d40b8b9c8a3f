"""Which outlook belongs to which kind of model."""

from collections.abc import Callable
from typing import Any

from hakejax.kernels.projection import Outlook
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel
from hakejax.models.likelihoods.indices import Blocks
from hakejax.models.outlook.age import age_outlook
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.production import production_outlook
from hakejax.models.outlook.state_space import state_space_outlook, state_space_production_outlook
from hakejax.models.production import ProductionModel
from hakejax.models.state_space.age_model import StateSpaceAgeModel
from hakejax.models.state_space.production import StateSpaceProductionModel

_OUTLOOKS: dict[type[AssessmentModel], Callable[[Any, Blocks, Assumptions], Outlook]] = {
    AgeModel: age_outlook,
    ProductionModel: production_outlook,
    StateSpaceAgeModel: state_space_outlook,
    StateSpaceProductionModel: state_space_production_outlook,
}


def outlook_of(model: AssessmentModel, values: Blocks, assumed: Assumptions | None = None) -> Outlook:
    """From the year after `model.last`. It is pure, so a procedure can call it on a model that it has refitted."""
    return _OUTLOOKS[type(model)](model, values, assumed or Assumptions())
