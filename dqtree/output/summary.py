"""What a reader should know of a result at a glance."""

from collections.abc import Sequence

from dqtree.output.branch import Branch

UNIT_NAMES = {"coalescent": "coalescent units", "substitutions": "substitutions per site"}
FEW_GENES = 5  # effective genes; below this, one gene can turn a branch


def as_percent(share: float) -> str:
    """Never 100% or 0% for what is not."""
    text = f"{share:.2%}"
    if text == "100.00%" and share < 1:
        return "over 99.99%"
    return "under 0.01%" if text == "0.00%" and share > 0 else text


def cautions(branches: Sequence[Branch]) -> list[str]:
    thin = sum(branch.effective_genes < FEW_GENES for branch in branches)
    outvoted = sum(max(branch.pp[1:]) > branch.pp[0] + 1e-6 for branch in branches)
    counts = {
        f"fewer than {FEW_GENES} effective genes": thin,
        "an alternative with a higher posterior": outvoted,
    }
    return [f"{count:,} of {len(branches):,} branches with {what}" for what, count in counts.items() if count]


def difference_from_start(branches: Sequence[Branch], method: str | None) -> str | None:
    if not branches or branches[0].is_refined is None:
        return None
    differing = sum(bool(branch.is_refined) for branch in branches)
    start = "ASTRAL-Pro" if method == "balanced-pro" else "weighted ASTRAL"
    return f"branches that differ from {start}'s tree: {differing:,} of {len(branches):,}"
