"""Balanced quartets for gene families: ASTRAL-Pro's tree, refined as `balanced` refines the default's."""

from dataclasses import replace

from dqtree.methods import astral_pro

METHOD = replace(
    astral_pro.METHOD,
    name="balanced-pro",
    title="ASTRAL-Pro followed by interchanges on balanced quartets, an unpublished method of dqtree",
    purpose="refines astral-pro's tree in the same way; unpublished",
)
