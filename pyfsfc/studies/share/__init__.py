"""The Survey of Health, Ageing and Retirement in Europe: its files, and the paper's experiments."""

from pyfsfc.studies.share.survey import read_share

__all__ = ["read_share"]
