"""When a share of the events had happened, although each is known only as an interval."""
