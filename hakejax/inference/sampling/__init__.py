"""Draw from the posterior with the No-U-Turn sampler."""
