"""The shapes of the requests and replies about hotels and photos."""
