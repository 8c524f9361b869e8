"""What this installation runs on, and what to fix."""

from .checks import Finding, examine

__all__ = ["Finding", "examine"]
