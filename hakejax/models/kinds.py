"""Which traits belong to which kind of model."""

from hakejax.models.age.model import AgeModel
from hakejax.models.age.traits import AgeTraits
from hakejax.models.base import AssessmentModel
from hakejax.models.production import ProductionModel
from hakejax.models.production_traits import ProductionTraits
from hakejax.models.state_space.age_model import StateSpaceAgeModel
from hakejax.models.state_space.production import StateSpaceProductionModel
from hakejax.models.state_space.traits import StateSpaceAgeTraits, StateSpaceProductionTraits
from hakejax.models.traits import Traits

_TRAITS: dict[type[AssessmentModel], type[Traits]] = {
    AgeModel: AgeTraits,
    ProductionModel: ProductionTraits,
    StateSpaceAgeModel: StateSpaceAgeTraits,
    StateSpaceProductionModel: StateSpaceProductionTraits,
}


def traits_of(model: AssessmentModel) -> Traits:
    """This costs nothing, and may be called under `jit`."""
    return next(_TRAITS[kind] for kind in type(model).__mro__ if kind in _TRAITS)(model)
