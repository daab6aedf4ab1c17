from tools.faults import crowds, fuzz, outages

DRILLS = {
    "kills": outages.kills,
    "full-disk": outages.full_disk,
    "clock-jumps": outages.clock_jumps,
    "stalls": crowds.stalls,
    "full-queue": crowds.full_queue,
    "excess": crowds.excess,
    "fuzz": fuzz.fuzz,
}
