"""Which hole is which nest, and what happened to it."""
