"""The dual augmented Lagrangian (DAL) solver of Boschi et al. (2024), on matrices.

It minimises ``h(XB) + π(B)``, a loss plus the penalty ``π(B) = Σ_j ω_j λ (‖B_j‖ + ridge_ratio ‖B_j‖² / 2)``.
The ridge ratio is the paper's λ2 / λ1. Start reading at ``iteration.py``, which follows Algorithm 1.

======================  ==============================  ====================================================
Symbol                  Name in the code                Meaning
======================  ==============================  ====================================================
``X``, ``X_j``          ``matrix``                      The design, and the columns of group (feature) j
``B``                   ``multiplier``                  The coefficients, which are DAL's Lagrange multiplier
``B + D``               ``coef``                        Their next value, which the inner problem finds
``θ = XB``              ``predictor``                   The linear predictor
``g``, ``H``            ``gradient``, hessian_product   The loss's derivatives with respect to θ
``Δ = XD``              ``step``                        The change in θ
``V = g + HΔ``          ``dual``                        The dual variable
``XᵀV``                 ``correlations``                The gradient with respect to the coefficients
``‖X_jᵀV‖``             ``gradient_norms``              At the optimum, B_j = 0 if this is at most ω_j λ
``1/σ``                 ``inverse_sigma``               The weight of the proximal term ``‖D‖² / 2σ``
======================  ==============================  ====================================================

DAL is the proximal point method on the coefficients, and the code works in that form. It departs from the
paper in these ways:

- The inner problem has the loss's quadratic model, so the paper's ψ and ∇h* never appear. To make up for
  that, the line search is on the true objective, when the multiplier is updated.
- Newton's direction is found for the coefficients, and that for V follows. (The paper's D is the latter.)
- The second dual variable Z has a closed form given V, and is never stored.
- Each group has its own σ, which can also fall.
- It stops on the relative duality gap, and not on the residuals of the KKT conditions.
- Warm starts, a working set and screening leave most columns of X unread at most λ.

A loss has one or more *outputs*, or linear predictors for each subject: one for two classes, and K - 1 for K.
Arrays over subjects have the shape (outputs, subjects), and coefficients the shape (columns, outputs).
Compiled code takes both flattened, and calls one coefficient an *entry*.
"""
