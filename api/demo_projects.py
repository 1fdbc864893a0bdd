from srgm.service.demo import load_examples

__all__ = ["load_examples"]
