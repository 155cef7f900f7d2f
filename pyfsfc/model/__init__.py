"""The fitted model, and its file."""

from pyfsfc.base.pickling import Relic

# Pickles of model format 1 look for these two here. Today's are in ``fitted``.
Model = Term = Relic
