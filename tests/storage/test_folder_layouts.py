"""Known genes in a random layout are read exactly, or the folder is refused. Nothing else is ever read."""

import gzip
import random
import re
import string

import dendropy
import pytest
from prepared import load

import dqtree

LAYOUTS, MOST_REFUSED = 150, 12

IDS = {
    "numbers": lambda rng, n: f"g{n}",
    "padded": lambda rng, n: f"OG{7 * n:07}",
    "two words": lambda rng, n: f"uce-{n}",
    "windows": lambda rng, n: f"chr{n % 3 + 1}_w{n // 3}",
    "awkward": lambda rng, n: f"{rng.choice(['At_CCD', 'x_bs', 'cons.', 'a (b) '])}{n}",
    "words": lambda rng, n: "".join(rng.choices(string.ascii_letters, k=5)),
    "codes": lambda rng, n: "EOG0" + "".join(rng.choices(string.ascii_uppercase + string.digits, k=5)),
}
NAMES = ["{}.treefile", "{}.fasta.tre", "RAxML_bipartitions.{}", "{}.nwk.gz", "{}.out", "{}", "{}/tree.nwk"]
COPY_NAMES = ["{}.rr.tre", "{}_final.xyz", "{}.bs10.newick", "later/{}.tre", "pruned_{}.tre"]
SAMPLE_NAMES = ["{}.ufboot", "{}.boot.trees", "bootstrap/{}.bs", "RAxML_bootstrap.{}"]


def bare(tree):
    return re.sub(r"\)\d+", ")", tree)


def edited(text, rng):
    """As other programs leave a tree: rooted elsewhere, with a leaf fewer or a branch contracted."""
    tree = dendropy.Tree.get(data=text, schema="newick")
    match rng.randrange(3):
        case 0:
            edge = rng.choice(tree.leaf_nodes()).edge
            tree.reroot_at_edge(edge, edge.length / 2, edge.length / 2)
        case 1:
            tree.prune_taxa([rng.choice(tree.leaf_nodes()).taxon])
        case 2:
            rng.choice(tree.internal_nodes(exclude_seed_node=True)).edge.collapse()
    return tree.as_string("newick", suppress_rooting=True, suppress_internal_node_labels=True)


def replicate(tree, rng):
    return re.sub(r":([\d.e-]+)", lambda x: f":{float(x[1]) * rng.lognormvariate(0, 0.3):.6f}", bare(tree))


def random_layout(rng, pool, species_trees):
    """Return some genes, and the files of a folder that holds them."""
    genes = rng.sample(pool, rng.randint(8, 30))
    own, plastid = (genes[:-5], genes[-5:]) if len(genes) > 12 and rng.random() < 0.2 else (genes, [])
    make_id, name = rng.choice(list(IDS.values())), rng.choice(NAMES)
    ids, top = [make_id(rng, n) for n in range(len(own))], rng.choice(["", "", "trees/"])
    each = {top + name: str}
    extras = {
        top + rng.choice(COPY_NAMES): lambda tree: edited(tree, rng),
        top + name + ".bak": str,
        top + rng.choice(SAMPLE_NAMES): lambda tree: "\n".join(replicate(tree, rng) for _ in range(4)),
        top + "{}.report": lambda tree: f"Run of 3 May (seed 1)\nLikelihood -12.5\nBest tree:\n{tree}\nDone",
        "alignments/{}.fasta": lambda tree: ">a\nACGT\n>b\nACGA\n",
    }
    each |= {pattern: make for pattern, make in extras.items() if rng.random() < 0.35}
    files = {p.format(i): make(t) for i, t in zip(ids, own, strict=True) for p, make in each.items()}
    others = {
        rng.choice(["all.tre", "merged/input.nwk", "x.trees"]): "\n".join(rng.sample(own, len(own))),
        "filtered.tre": "".join(edited(tree, rng) for tree in own[::2]),
        top + name.format(ids[0] + " copy"): own[0],
        rng.choice(["result.tre", "astral/out.nwk", "species.tre"]): rng.choice(species_trees),
        "README.txt": "Gene trees (RAxML, 2024)",
    }
    files |= {path: text for path, text in others.items() if rng.random() < 0.3}
    return genes, files | ({top + "plastid.tre": "\n".join(plastid)} if plastid else {})


def trees_in(dataset):
    shards = [ref.load() for ref in dataset.shards]
    return sorted(
        (shard.lengths[start : end - 1].tolist(), str(shard.supports[start:end]))
        for shard in shards
        for start, end in zip(shard.offsets, shard.offsets[1:], strict=False)
    )


@pytest.fixture(scope="module")
def pool(example):
    genes = [gene for gene in example.read_text().splitlines() if gene.count(",") >= 7]
    result = dqtree.infer(genes)
    return genes, [result.newick, re.sub(r"\)[^,();]*", ")", result.newick)]


def test_a_folder_gives_exactly_its_genes_or_is_refused(pool, tmp_path):
    refused, misread = {}, {}
    for seed in range(LAYOUTS):
        genes, files = random_layout(random.Random(seed), *pool)
        for name, text in files.items():
            (path := tmp_path / str(seed) / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(gzip.compress(text.encode()) if ".gz" in name else text.encode())
        try:
            dataset = load(tmp_path / str(seed))
        except dqtree.InputError as error:
            refused[seed] = str(error)
            assert "name the files that are to be read" in refused[seed]
            continue
        if trees_in(dataset) != trees_in(load(genes)):
            misread[seed] = dataset.warnings
    assert misread == {}
    assert len(refused) <= MOST_REFUSED, refused
