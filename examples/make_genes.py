"""Simulate the example gene trees: python examples/make_genes.py > examples/genes.nwk (needs DendroPy).

The genes follow the coalescent within species.nwk. The names are real, and all numbers are made up.
With the argument `hybrid` it makes hybrid.nwk, in which Whale has a quarter of its genes from Elephant.
families.nwk comes from `families` in benchmarks/simulators/families.py, on the same species tree.
"""

import math
import random
import sys
from pathlib import Path

import dendropy
from dendropy.simulate import treesim

GENES, SITES, SUBSTITUTIONS_PER_UNIT = 200, 500, 0.01

rng = random.Random(1)
text = Path(__file__).with_name("species.nwk").read_text()
species = dendropy.Tree.get(data=text, schema="newick", rooting="force-rooted")
text = text.replace("(Cow:2.2,Whale:2.2):1.1", "Cow:3.3").replace("Elephant:4.2", "(Elephant:1,Whale:1):3.2")
after_flow = dendropy.Tree.get(
    data=text, schema="newick", rooting="force-rooted", taxon_namespace=species.taxon_namespace
)
mapping = dendropy.TaxonNamespaceMapping.create_contained_taxon_mapping(
    species.taxon_namespace, 1, contained_taxon_label_fn=lambda taxon, _: taxon.label
)
for number in range(GENES):
    history = after_flow if "hybrid" in sys.argv and number % 4 == 3 else species
    gene = treesim.contained_coalescent_tree(history, mapping, rng=rng)
    gene.deroot()
    for node in gene.preorder_node_iter(lambda node: node.parent_node):
        node.edge.length *= SUBSTITUTIONS_PER_UNIT * rng.uniform(0.7, 1.3)
        if not node.is_leaf():
            node.label = str(round(100 * (1 - math.exp(-node.edge.length * SITES))))
    gene.seed_node.edge.length = None
    print(gene.as_string("newick", suppress_rooting=True, real_value_format_specifier=".4f").strip())
