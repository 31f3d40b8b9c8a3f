"""A user's own rule, named in the study file."""

from typing import Any

import equinox as eqx

from hakejax.inputs.study.user_code import UserCode
from hakejax.procedures.base import Advice, Observations, Procedure, Scalar


class UserRule(Procedure):
    """The code is a function of the observations and the controls, or a Procedure whose fields are the controls."""

    controls: dict[str, Scalar]
    code: UserCode = eqx.field(static=True)

    def init(self, observations: Observations) -> Any:
        try:
            written = self.code.load()
            return written(**self.controls).init(observations) if isinstance(written, type) else None
        except Exception as error:
            raise self.code.failure(error) from error

    def step(self, state: Any, observations: Observations) -> tuple[Any, Advice]:
        try:
            written = self.code.load()
            if isinstance(written, type):
                state, advice = written(**self.controls).step(state, observations)
            else:
                advice = written(observations, **self.controls)
            return state, advice if isinstance(advice, Advice) else Advice(advice + 0.0)
        except Exception as error:
            raise self.code.failure(error) from error
