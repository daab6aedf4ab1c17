from tools.faults import crowds, deletions, fuzz, outages, restores, settings, sources

DRILLS = {
    "kills": outages.kills,
    "power-cuts": outages.power_cuts,
    "sources": sources.sources,
    "settings": settings.settings,
    "restores": restores.restores,
    "bin": deletions.deletions,
    "full-disk": outages.full_disk,
    "clock-jumps": outages.clock_jumps,
    "stalls": crowds.stalls,
    "full-queue": crowds.full_queue,
    "excess": crowds.excess,
    "fuzz": fuzz.fuzz,
}
