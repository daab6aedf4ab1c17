"""A hotel's parts as its owner sees them, and the owner's word on them and on odd photos."""
