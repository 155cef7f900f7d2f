"""Both bridges to R. Nothing starts R, or imports rpy2, before the first call that needs it."""

from pyfsfc.r_engine.session import RError, RWarning, call, require

__all__ = ["RError", "RWarning", "call", "require"]
