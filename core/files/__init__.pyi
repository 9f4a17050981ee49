from .options import ReadOptions

__all__ = ["ReadOptions"]
