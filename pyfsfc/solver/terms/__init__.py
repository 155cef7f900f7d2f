"""The losses in compiled code. Each gives three things at a predictor θ.

- ``expand``: its value, its gradient ``g``, and what the other two need.
- ``weigh``: the product of its Hessian ``H`` with a change ``Δ`` in θ.
- ``diverge``: a bound on ``h*(V) - Vᵀθ + h(θ)`` at the dual point ``V = g + HΔ``. The duality gap rests on
it.

But for the squared loss, each is a sum of log-sum-exps. ``V`` then moves each probability ``p`` to
``p (1 + δ)``, where ``δ`` is the change in its logit less the mean change. The last quantity is at most
the Kullback-Leibler divergence of that move.
"""
