"""Readings from a data logger's or a spreadsheet's CSV file."""
