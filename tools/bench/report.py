"""Printing a figure beside its baseline and its target."""


def ratio(work: str, ours: float, baseline: float, unit: str, target: str = "") -> None:
    """`target` reads like ">= 0.5" or "<= 30"."""
    figures = f"{_number(ours)} against {_number(baseline)} {unit}"
    _row(work, figures, ours / baseline, "x", target)


def amount(work: str, value: float, unit: str, target: str = "") -> None:
    _row(work, "", value, f" {unit}", target)


def _row(work: str, figures: str, value: float, unit: str, target: str) -> None:
    verdict = ""
    if target:
        sign, limit = target.split()
        is_met = value >= float(limit) if sign == ">=" else value <= float(limit)
        verdict = f"{target}{unit}: {'met' if is_met else 'MISSED'}"
    print(f"{work:<46}{figures:<40}{_number(value) + unit:<12}{verdict}", flush=True)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
