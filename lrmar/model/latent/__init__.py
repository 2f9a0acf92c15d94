"""The model of latent rates, for one category: an autoregression seen through counting noise.

    count[t, q] ~ negative binomial, with mean exp(trend and season[t, q] + citywide[t] + x[t, q])
    x[t] = (ρ I + γ W) x[t − 1] + e[t],    e[t] ~ N(0, σ² C(λ))

`process` writes the model out and simulates it. `smoother` solves its Gaussian counterpart,
`laplace` turns that into the likelihood of the counts, and `estimate` finds the maximum.
`moments` measures how the rates of different categories move together, with no likelihood.
"""
