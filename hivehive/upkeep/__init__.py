"""What looks across features: health, logs, pages, backup, alerts, export and import."""
