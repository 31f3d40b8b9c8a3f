import jax
import jax.numpy as jnp
import numpy as np

from hakejax.runtime.hoisting import hoisted


def test_only_what_depends_on_the_arguments_is_left_in_each_call():
    def run(rates, point):
        call = hoisted(jax.value_and_grad(lambda x: (jnp.where(rates > 0, jnp.exp(rates), 0.0) * x**2).sum()), 0.0)
        assert "exp" not in str(jax.make_jaxpr(call)(point))
        return call(point)

    np.testing.assert_allclose(jax.jit(run)(np.log([0.5, 2.0, 3.0]), 3.0), [5 * 9, 5 * 6])
