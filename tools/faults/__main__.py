import argparse
import asyncio
import signal
import time

from tools.faults.drill import KILLS, Failed, NotPossibleHere, Plan
from tools.faults.drills import DRILLS
from tools.harness.parts import chosen_parts
from tools.harness.processes import DidNotStart


def main() -> int:
    parser = argparse.ArgumentParser("python -m tools.faults")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=KILLS, help="rounds of the drill `kills`")
    parser.add_argument("--short", action="store_true", help="the form that the tests run")
    # So that a run that is ended leaves no station and no mount behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    failures = 0
    for name, folder, arguments in chosen_parts(parser, DRILLS):
        plan = Plan(folder, arguments.seed, arguments.short, arguments.kills)
        began = time.monotonic()
        try:
            outcome = asyncio.run(DRILLS[name](plan))
        except NotPossibleHere as reason:
            outcome = f"SKIPPED: {reason}"
        except (Failed, DidNotStart) as failure:
            outcome, failures = f"FAILED: {failure}", failures + 1
        print(f"{name:<12} {time.monotonic() - began:4.0f} s  {outcome}", flush=True)
    return int(failures > 0)


raise SystemExit(main())
