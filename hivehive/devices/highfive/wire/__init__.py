"""The shapes of the camera routes.

The contract has two of many: camelCase under /api/, and snake_case on the internal twin.
"""
