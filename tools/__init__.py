"""Training, benchmarks, fault drills and packaging. None of it ships."""
