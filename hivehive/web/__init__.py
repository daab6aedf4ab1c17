"""HTTP for every feature: route declarations, access rules, errors, limits and streams."""
