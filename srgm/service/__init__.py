"""The use cases, one module a feature. Routes, pages, commands and jobs call them."""
