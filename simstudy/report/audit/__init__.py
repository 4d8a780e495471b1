"""Compare results with a published table, of any measure and from any paper."""

from simstudy.report.audit.comparing import compare
from simstudy.report.audit.findings import Audit, audit_of
from simstudy.report.audit.published import Published

__all__ = ["Audit", "Published", "audit_of", "compare"]
