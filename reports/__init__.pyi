from .result import Result, open_result, report

__all__ = ["Result", "open_result", "report"]
