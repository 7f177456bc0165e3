"""Verification by simulation, which can change the answer."""

from capopt.planning.verification.verifier import Verdict, Verifier, unverified

__all__ = ["Verdict", "Verifier", "unverified"]
