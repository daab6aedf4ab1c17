"""What follows from the facts, and can be worked out again: layouts, changes and totals."""
