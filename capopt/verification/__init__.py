"""Verification by simulation, which can change the answer."""

from capopt.verification.verifier import Verdict, Verifier

__all__ = ["Verdict", "Verifier"]
