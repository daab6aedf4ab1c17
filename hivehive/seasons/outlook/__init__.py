"""What comes next: when sealed nests should open, and which are long overdue."""
