"""Code that the study file of format 1 names. Every later version must still run it, so do not edit it."""

import jax.numpy as jnp


def share(observations, rate):
    return rate * jnp.nanmean(observations.recent("cpue", 2))


def top_catch(projection):
    return projection["catch"].sum(axis=1).max()
