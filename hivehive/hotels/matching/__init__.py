"""Which layout a photo shows, and which hole is which nest. No storage and no model."""
