"""Scores, frequencies and posteriors of given trees, through the API."""

import math

import mpmath
import pytest
import reference
from hypothesis import assume, given
from hypothesis import strategies as st
from trees import generators, messy_genes, names, random_tree, read, schemes

import dqtree
from dqtree.support.posterior import coalescent_length, polytomy_p_value, posteriors

LEAVES = names(10)


def random_map(rng, species):
    labels = [f"S{number}" for number in range(species)]
    return dict(zip(LEAVES, labels + rng.choices(labels, k=len(LEAVES) - species), strict=True))


def scored(genes, tree, scheme, species_of):
    text = "\n".join(gene.newick() for gene in genes)
    return dqtree.score(
        text, tree.newick(), weighting=scheme, support_range=(0, 100), map=species_of, threads=1
    )


@given(generators, schemes, st.integers(4, 10))
def test_score_with_individuals_polytomies_and_subsets(rng, scheme, species):
    genes, species_of = messy_genes(rng, LEAVES, 4), random_map(rng, species)
    kept = rng.sample(sorted(set(species_of.values())), rng.randint(4, species))
    tree = random_tree(rng, kept, polytomies=0.3, unary=0.1)
    within = {leaf: name for leaf, name in species_of.items() if name in kept}
    quartets = reference.by_species(reference.all_quartets(genes, scheme), within)
    assume(quartets.total() > 1e-3)
    result, expected = scored(genes, tree, scheme, species_of), reference.score(quartets, tree)
    assert result.score == (expected if scheme == "none" else pytest.approx(expected, abs=1e-10))
    assert isinstance(result.score, int) == (scheme == "none")
    assert result.normalized_score == pytest.approx(expected / quartets.total(), abs=1e-8)


@given(generators, schemes, st.integers(4, 8))
def test_frequencies_and_terminal_lengths(rng, scheme, species):
    genes, species_of = messy_genes(rng, LEAVES, 4), random_map(rng, species)
    assume(reference.by_species(reference.all_quartets(genes, scheme), species_of).total() > 1e-3)
    result = scored(genes, random_tree(rng, sorted(set(species_of.values()))), scheme, species_of)

    def individuals(group):
        return [leaf for leaf in LEAVES if species_of[leaf] in group]

    assert len(result.branches) == species - 3
    for branch in result.branches:
        expected = reference.frequencies(genes, scheme, [individuals(group) for group in branch.groups])
        assert branch.f == pytest.approx(expected, abs=1e-10)
        if not sum(expected):
            assert (branch.pp, branch.length) == (pytest.approx([1 / 3] * 3), 0)
    tree = read(result.newick)
    for leaf in tree.leaf_nodes():
        own = individuals([leaf.taxon.label])
        siblings = leaf.sibling_nodes()
        if len(siblings) == 1 and leaf.parent_node is tree.seed_node:
            siblings = siblings[0].child_nodes()
        near = individuals([other.taxon.label for other in siblings[0].leaf_nodes()])
        f = reference.frequencies(genes, scheme, [own, own, near, set(LEAVES) - {*own, *near}])
        length = max(0, -math.log(1.5 * (1 - f[0] / (sum(f) + 1))))
        assert leaf.edge.length == (pytest.approx(length, abs=1e-6) if sum(f) else None)


@given(st.tuples(*[st.floats(0, 60)] * 3), st.sampled_from([0.5, 2]))
def test_posteriors_equal_the_integrals_of_theorem_1(f, rate):
    def h(x):
        others = max(sum(f) - x, 0) + 2 * rate - 1
        return float(mpmath.betainc(others + 1, x + 1, 0, mpmath.mpf(2) / 3) / mpmath.mpf(2) ** others)

    assert posteriors([f], rate)[0] == pytest.approx([h(x) / sum(map(h, f)) for x in f], abs=1e-7)


def test_posteriors_stay_finite_for_very_many_genes():
    assert posteriors([(449_450, 0, 0)], 0.5)[0] == (1, 0, 0)
    assert posteriors([(150_000,) * 3], 0.5)[0] == pytest.approx([1 / 3] * 3)
    first, second, third = posteriors([(150_300, 150_000, 149_150)], 0.5)[0]
    assert 1 > first > second > third > 0
    assert coalescent_length((449_450, 0, 0), 0.5) == pytest.approx(math.log(449_451 / 1.5))


def test_polytomy_test_is_chi_square():
    statistic = (10**2 + 1**2 + 11**2) / 30
    assert polytomy_p_value((40, 31, 19)) == pytest.approx(float(mpmath.gammainc(1, statistic / 2)))


def test_unweighted_score_is_exact_past_2_to_the_53():
    def balanced(leaves):
        half = len(leaves) // 2
        return f"({balanced(leaves[:half])},{balanced(leaves[half:])})" if half else leaves[0]

    tree = balanced(names(7005)) + ";"
    score = dqtree.score([tree] * 91, tree).score
    assert score == 91 * math.comb(7005, 4) > 2**53
    assert int(float(score)) != score
