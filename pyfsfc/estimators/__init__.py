"""scikit-learn's contract. The estimators assemble the stages, and hold no mathematics."""
