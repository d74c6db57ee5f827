"""Simulate the example gene trees: python examples/make_genes.py > examples/genes.nwk (needs DendroPy).

The genes follow the coalescent within species.nwk. The names are real, and all numbers are made up.
families.nwk comes from `families` in benchmarks/simulated_families.py, on the same species tree.
"""

import math
import random
from pathlib import Path

import dendropy
from dendropy.simulate import treesim

GENES, SITES, SUBSTITUTIONS_PER_UNIT = 200, 500, 0.01

rng = random.Random(1)
species = dendropy.Tree.get(
    path=Path(__file__).with_name("species.nwk"), schema="newick", rooting="force-rooted"
)
mapping = dendropy.TaxonNamespaceMapping.create_contained_taxon_mapping(
    species.taxon_namespace, 1, contained_taxon_label_fn=lambda taxon, _: taxon.label
)
for _ in range(GENES):
    gene = treesim.contained_coalescent_tree(species, mapping, rng=rng)
    gene.deroot()
    for node in gene.preorder_node_iter(lambda node: node.parent_node):
        node.edge.length *= SUBSTITUTIONS_PER_UNIT * rng.uniform(0.7, 1.3)
        if not node.is_leaf():
            node.label = str(round(100 * (1 - math.exp(-node.edge.length * SITES))))
    gene.seed_node.edge.length = None
    print(gene.as_string("newick", suppress_rooting=True, real_value_format_specifier=".4f").strip())
