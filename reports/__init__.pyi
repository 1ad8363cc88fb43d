from .result import Result
from .stored_result import open_result, report

__all__ = ["Result", "open_result", "report"]
