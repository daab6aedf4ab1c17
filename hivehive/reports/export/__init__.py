"""The data as CSV for spreadsheets, and as Parquet for pooling many stations."""
