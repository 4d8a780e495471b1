"""From a study to the work that it needs: checked, fingerprinted, and less what is stored."""

from simstudy.plan.plan import Plan, make_plan

__all__ = ["Plan", "make_plan"]
