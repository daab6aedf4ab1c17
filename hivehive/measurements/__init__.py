"""Every kind of device in one list, their sites, and one way to read any measurement."""
