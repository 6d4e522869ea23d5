"""Numbers as a reader wants them."""


def amount(number: float) -> str:
    """Return a number with grouped thousands, and with decimals only where they matter."""
    if abs(number) >= 1e15 or 0 < abs(number) < 0.01:
        return f"{number:.3g}"
    return f"{number + 0.0:,.{0 if abs(number) >= 10_000 else 2}f}".removesuffix(".00")


def percent(share: float) -> str:
    """Return a share as a percentage. It never rounds to 0% or 100% what is not exactly that."""
    if 0 < share < 0.001:
        return f"{100 * share:.2g}%" if share >= 1e-6 else "<0.0001%"
    text = f"{100 * share:.1f}".removesuffix(".0")
    return "99.9%" if text == "100" and share < 1 - 1e-9 else f"{text}%"
