"""The HTTP side of hotels, their waiting photos and their links."""
