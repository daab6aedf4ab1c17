"""A photo's way: it is dated, stored, and read by the queue, or first waits for a person."""
