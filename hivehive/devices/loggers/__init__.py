"""Importing readings from the files of data loggers and spreadsheets."""
