"""The engine that makes tables and routes from model definitions."""
