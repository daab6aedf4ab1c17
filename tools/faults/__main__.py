import argparse
import asyncio

from tools.faults.drill import Failed, NotPossibleHere, Plan
from tools.faults.drills import DRILLS
from tools.harness.parts import chosen_parts


def main() -> int:
    parser = argparse.ArgumentParser("python -m tools.faults")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--short", action="store_true", help="the form that the tests run")
    failures = 0
    for name, folder, arguments in chosen_parts(parser, DRILLS):
        try:
            outcome = asyncio.run(DRILLS[name](Plan(folder, arguments.seed, arguments.short)))
        except NotPossibleHere as reason:
            outcome = f"SKIPPED: {reason}"
        except Failed as failure:
            outcome, failures = f"FAILED: {failure}", failures + 1
        print(f"{name:<12} {outcome}", flush=True)
    return int(failures > 0)


raise SystemExit(main())
