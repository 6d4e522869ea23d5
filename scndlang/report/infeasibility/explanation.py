"""Forwards to wording/infeasibility/."""

from scndlang.report.wording.infeasibility.explanation import explain as explain
