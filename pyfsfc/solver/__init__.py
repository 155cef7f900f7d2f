"""The dual augmented Lagrangian solver. Matrices in, matrices out.

Everything with a value for each subject has the shape (outputs, subjects), and everything with a value
for each column has the shape (columns, outputs). Two classes have one output; K classes have K - 1.
"""
