"""Which layout a photo shows, and which hole is which nest. Nothing here touches storage."""
