"""What the benchmarks and fault drills share: processes, requests and load, on loopback."""
