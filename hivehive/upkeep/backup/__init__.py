"""Backups and restores.

`save` makes a backup in the format of `archive`, and `places` knows where backups are kept.
`restore` puts one back, and `live_restore` does that for a station that is running.
"""
