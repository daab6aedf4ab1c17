"""Backups, restoring them, and what becomes of a damaged database."""
