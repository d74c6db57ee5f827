"""Whatever a pipeline left in a folder or an archive, each gene counts once."""

import gzip
import io
import os
import random
import re
import shutil
import tarfile

import pytest
from command import run
from prepared import load

import dqtree
from dqtree.storage.folders import copies

COUNT = 12


@pytest.fixture(scope="module")
def genes(example):
    return example.read_text().splitlines()


def bare(tree):
    return re.sub(r"\)\d+", ")", tree)


def sample(tree, name="STATE_{}"):
    return (
        "#NEXUS\nbegin trees;\n"
        + "".join(f"tree {name.format(n)} = {bare(tree)}\n" for n in range(3))
        + "end;"
    )


def fill(folder, genes, each, others=None):
    """`each` says, by pattern of its name, what a gene's file holds; `others` does so for further files."""
    files = {
        name.format(n): make(tree) for n, tree in enumerate(genes[:COUNT]) for name, make in each.items()
    }
    for name, text in (files | {n: make(genes[:COUNT]) for n, make in (others or {}).items()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder


def merged(trees):
    return "\n".join(trees)


def rewritten(trees):
    return re.sub(r"(:0\.\d\d)\d*", r"\1", bare(merged(trees[::-1])))


def output(**options):
    return lambda trees: dqtree.infer(trees, **options).newick


def prose(_):
    return "Run (2024), with the best tree\n((a,b),(c,d));"


LAYOUTS = {
    "iq-tree": (
        {"g{}.fa.treefile": str, "g{}.fa.contree": bare, "g{}.fa.ufboot": sample, "g{}.fa.iqtree": prose},
        {"concat.treefile": lambda trees: trees[0], "loci.treefile": merged},
    ),
    "raxml-ng": ({"g{}.raxml.supportFBP": str, "g{}.raxml.supportTBE": bare, "g{}.raxml.bestTree": bare}, {}),
    "raxml-ng tbe": (
        {"g{}.raxml.supportTBE": str, "g{}.raxml.bestTree": bare, "g{}.raxml.mlTrees": bare},
        {},
    ),
    "raxml": (
        {
            "RAxML_bipartitionsBranchLabels.g{}": lambda tree: re.sub(r"\)(\d+)(:[\d.]+)", r")\2[\1]", tree),
            "RAxML_bestTree.g{}": bare,
            "RAxML_bootstrap.g{}": sample,
            "RAxML_info.g{}": prose,
        },
        {},
    ),
    "mrbayes": ({"g{}.nex.con.tre": str, "g{}.nex.run1.t": sample, "g{}.nex.trprobs": sample}, {}),
    "beast": (
        {"g{}_MCC.tree": str, "g{}.trees": sample},
        {"unfinished.trees": lambda trees: sample(trees[0])},
    ),
    "phyml": ({"g{}.phy_phyml_tree.txt": str, "g{}.phy_phyml_boot_trees.txt": sample}, {}),
    "copies": (
        {"g{}.tre": str, "g{}.tre.gz": str, "g{}.rooted.tre": bare, "g{}.tre_collapsed.tre": bare},
        {},
    ),
    "merged": ({"g{}.tre": str}, {"all.tre": merged, "all-BS10.tre.gz": rewritten}),
    "merged in part": ({"g{}.tre": str}, {"best.tre": lambda trees: rewritten(trees[:7])}),
    "merged with more": ({}, {"a.tre": lambda t: t[0], "b.tre": lambda t: t[1], "all.tre": merged}),
    "merged batches": (
        {},
        {"a.tre": lambda t: merged(t[:6]), "b.tre": lambda t: merged(t[6:]), "c.tre": merged},
    ),
    "earlier outputs": (
        {"g{}.nwk": str},
        {"out.nwk": output(), "full.tre": output(annotate="full"), "species.nwk": output(annotate="none")},
    ),
    "two programs": ({"iqtree/g{}.treefile": str, "raxml/RAxML_bestTree.g{}": bare}, {}),
    "two runs": ({"run1/g{}.tre": str, "run2/g{}.tre": str}, {}),
    "unknown endings": ({"locus{}.txt": str}, {"README.txt": prose, "result.nwk": output()}),
    "subfolders": ({"runs/g{}/tree.treefile": str, "runs/g{}/tree.contree": bare}, {"notes.txt": prose}),
    "a lone tree above": ({"g{}/tree.tre": str}, {"final.tre": lambda trees: trees[0]}),
    "a species tree above": ({"trees/g{}.tre": str}, {"astral.tre": output(annotate="none")}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_gene_counts_once(layout, genes, tmp_path):
    dataset = load(fill(tmp_path, genes, *LAYOUTS[layout]))
    assert dataset.digest == load(genes[:COUNT]).digest
    [line] = dataset.warnings
    assert re.search(r"read \d+ tree files? and skipped \d+ more: \d+ as ", line)


@pytest.mark.parametrize("name", ["g{}.treefile", "species{}.tre", "g{}", "g{}/tree.nwk", "chr{}/w1.tre"])
def test_a_clean_folder_gets_no_warning(name, genes, tmp_path):
    dataset = load(fill(tmp_path, genes, {name: str}))
    assert (dataset.digest, dataset.warnings) == (load(genes[:COUNT]).digest, [])


def test_a_file_of_other_genes_is_no_merged_file(genes, tmp_path):
    for count in (5, 30):
        fill(tmp_path, genes, {"g{}.tre": str}, {"more.tre": lambda _: merged(genes[COUNT:][:count])})  # noqa: B023
        assert load(tmp_path).digest == load(genes[: COUNT + count]).digest


def other_estimate(tree):
    """Of the same gene: with other lengths, and two leaves exchanged."""
    first, *_, last = re.findall(r"[A-Z][a-z]+", tree)
    tree = re.sub(f"{first}|{last}", lambda name: last if name[0] == first else first, tree)
    return re.sub(r":([\d.]+)", lambda length: f":{1.3 * float(length[1]):.5f}", tree)


@pytest.mark.parametrize(
    "names", [("iqtree/g{}.treefile", "raxml/RAxML_bipartitions.g{}"), ("g{}_nt.tre", "g{}_aa.tre")]
)
def test_two_estimates_of_the_same_genes_are_refused_with_their_patterns(names, genes, tmp_path):
    fill(tmp_path, genes, dict(zip(names, (str, other_estimate), strict=True)))
    with pytest.raises(dqtree.InputError, match="different trees for the same 12 genes") as refusal:
        load(tmp_path)
    assert all(f"12 files: {tmp_path}/{name.format('*')}" in str(refusal.value) for name in names)


def test_two_merged_estimates_of_the_same_genes_are_refused(genes, tmp_path):
    fill(tmp_path, genes, {}, {"a.tre": merged, "b.tre": lambda trees: merged(map(other_estimate, trees))})
    with pytest.raises(dqtree.InputError, match="different trees for the same 12 genes"):
        load(tmp_path)


def test_files_that_share_only_some_trees_are_refused(genes, tmp_path):
    fill(tmp_path, genes, {}, {"a.tre": lambda t: merged(t[:8]), "b.tre": lambda t: merged(t[5:])})
    with pytest.raises(dqtree.InputError, match="some of the same trees"):
        load(tmp_path)


@pytest.mark.parametrize("names", [("exon_{}.tre", "intron_{}.tre"), ("chr1/w{}.tre", "chrX/w{}.tre")])
def test_other_genes_with_the_same_numbers_are_all_read(names, genes, tmp_path):
    fill(tmp_path, genes, {names[0]: str})
    fill(tmp_path, genes[COUNT:], {names[1]: str})
    assert load(tmp_path).digest == load(genes[: 2 * COUNT]).digest


def test_genes_that_agree_in_topology_are_no_copies(genes, tmp_path):
    def agreeing(numbers):
        return merged(
            re.sub(r":([\d.]+)", lambda x, n=n: f":{float(x[1]) * 1.1**n:.6f}", genes[0]) for n in numbers
        )

    (tmp_path / "a.tre").write_text(agreeing(range(8)))
    (tmp_path / "b.tre").write_text(agreeing(range(8, 16)))
    assert load(tmp_path).survey.genes == 16


@pytest.mark.parametrize("has_lengths", [False, True])
def test_batches_of_small_trees_are_no_copies(has_lengths, tmp_path):
    rng = random.Random(1)

    def tree():
        leaves = [name + f":{rng.random():.5f}" * has_lengths for name in rng.sample("abcde", 5)]
        return "(({},{}),{},({},{}));".format(*leaves)

    for batch in range(16):
        (tmp_path / f"batch{batch}.tre").write_text(merged(tree() for _ in range(6)))
    for name in ("a.tre", "b.tre"):
        (tmp_path / name).write_text("((a,b),c,(d,e));" * 5)
    assert load(tmp_path).survey.genes == 106


def test_a_lone_tree_that_may_be_the_species_tree_is_refused(genes, tmp_path):
    species = dqtree.infer(genes, lengths="substitutions", outgroup="Platypus").newick
    fill(tmp_path, genes, {"g{}.tre": str}, {"best.tre": lambda _: species})
    with pytest.raises(dqtree.InputError, match=r"'best\.tre' may be a species tree"):
        load(tmp_path)


def test_two_files_of_genes_beside_their_species_trees_are_no_samples(genes, tmp_path):
    for name, trees in (("exons", genes[:20]), ("introns", genes[20:40])):
        (tmp_path / f"{name}.trees").write_text(merged(trees))
        (tmp_path / f"{name}.tre").write_text(re.sub(r"\)[^,();]*", ")", dqtree.infer(trees).newick))
    assert load(tmp_path).digest == load(genes[:40]).digest


def test_samples_of_a_few_genes_are_known_by_their_summaries(genes, tmp_path):
    for number, gene in enumerate(genes[:3]):
        (tmp_path / f"g{number}.tre").write_text(gene)
        (tmp_path / f"g{number}.trees").write_text(merged([bare(gene), bare(other_estimate(gene))] * 2))
    assert load(tmp_path).digest == load(genes[:3]).digest


def test_a_copy_far_into_a_large_folder_is_found(genes, tmp_path, monkeypatch):
    monkeypatch.setattr(copies, "_FIRST_FILES", 1)
    for number, gene in enumerate(genes[:60]):
        (tmp_path / f"g{number}.tre").write_text(gene)
    (tmp_path / "all.tre").write_text(merged(genes[59::-1]))
    assert load(tmp_path).digest == load(genes[:60]).digest


def test_a_gene_whose_file_is_empty_is_not_lost(genes, tmp_path):
    (fill(tmp_path, genes, {"g{}.out": str}) / "g3.out").write_text("")
    with pytest.raises(dqtree.InputError, match=r"g3\.out: no trees found: it is empty"):
        load(tmp_path)


def test_a_list_of_files_is_an_input(genes, tmp_path):
    listing = fill(tmp_path, genes, {"trees/g{}.tre": str}) / "files.txt"
    listing.write_text("# genes\r\n" + "".join(f"trees/g{n}.tre\r\n" for n in range(COUNT)), newline="")
    assert load(listing).digest == load(genes[:COUNT]).digest
    (tmp_path / "trees" / "g0.tre").unlink()
    with pytest.raises(dqtree.InputError, match=r"files\.txt, line 2: there is no file 'trees/g0\.tre'"):
        load(listing)


def test_info_gives_each_verdict_and_each_taxon(genes, tmp_path):
    text = run(
        "info", fill(tmp_path, genes, {"g{}.tre": str}, {"all.tre": merged}), "--exclude", "Cat"
    ).stdout
    rows = [(line[:14].strip(), line[14:].strip()) for line in text.splitlines()]
    assert ("left", f"{tmp_path}/all.tre (copies of g*.tre)") in rows
    assert ("taxon", f"{sum('Dog' in gene for gene in genes[:COUNT])}  Dog") in rows
    assert [sum(label == wanted for label, _ in rows) for wanted in ("read", "taxon")] == [COUNT, 11]
    assert "from 0 to 100" in dict(rows)["supports"]
    assert dict(rows)["weighting"].startswith("hybrid")


def test_a_link_to_a_folder_above_is_not_followed(genes, tmp_path):
    fill(tmp_path, genes, {"g{}/tree.nwk": str})
    (tmp_path / "again").symlink_to(tmp_path)
    assert load(tmp_path).survey.genes == COUNT


def test_named_files_are_all_read_with_a_warning(genes, tmp_path):
    dataset = load(sorted(fill(tmp_path, genes, {"g{}.tre": str}, {"all.tre": merged}).iterdir()))
    assert dataset.survey.genes == 2 * COUNT
    assert "may count twice" in dataset.warnings[0]


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_archives_are_read_as_folders(kind, genes, tmp_path):
    each = {"run/g{}.treefile.gz": str, "run/g{}.contree": bare, "__MACOSX/run/g{}.treefile": prose}
    archive = shutil.make_archive(tmp_path / "genes", kind, fill(tmp_path / "packed", genes, each))
    for path in (archive, shutil.copy(archive, tmp_path / "download")):
        assert load(path).digest == load(genes[:COUNT]).digest
    (tmp_path / "packed" / "run" / "g3.treefile.gz").write_text("((a,b),c")
    with pytest.raises(dqtree.InputError, match=r"genes\.\S+/run/g3\.treefile\.gz: tree 1"):
        load(shutil.make_archive(tmp_path / "genes", kind, tmp_path / "packed"))


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar"])
def test_an_archive_that_is_cut_short_is_refused(kind, genes, tmp_path):
    shutil.make_archive(tmp_path / "genes", kind, fill(tmp_path / "packed", genes, {"g{}.tre": str}))
    [archive] = tmp_path.glob("genes.*")
    archive.write_bytes(archive.read_bytes()[: 2560 * 4 if kind == "tar" else -30])
    with pytest.raises(dqtree.InputError, match=r"genes\."):
        load(archive)


def packed(genes, links=()):
    """A tar of the genes, each in a header and one block, and of links given as (path, target)."""
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w", format=tarfile.USTAR_FORMAT) as tar:
        for name, text in genes.items():
            (header := tarfile.TarInfo(name)).size = len(text)
            tar.addfile(header, io.BytesIO(text.encode()))
        for name, target in links:
            header = tarfile.TarInfo(name)
            header.type, header.linkname = tarfile.SYMTYPE, target
            tar.addfile(header)
    return stream.getvalue()


def test_no_cut_and_no_damaged_header_loses_a_gene(genes, tmp_path):
    whole, path = packed({f"g{n}.tre": gene for n, gene in enumerate(genes[:4])}), tmp_path / "genes.tar"
    cut = [whole[:end] for end in range(600, 4097, 92)]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in (1024, 2150, 3072)]
    for damaged in (*cut, *flipped, whole[:1024] + bytes(512) + whole[1536:]):
        path.write_bytes(damaged)
        with pytest.raises(dqtree.InputError, match=r"genes\.tar: the archive cannot be read"):
            load(path)
    path.write_bytes(whole + packed({"g4.tre": genes[4]}))
    assert load(path).survey.genes == 5


def test_links_in_an_archive_are_followed(genes, tmp_path):
    files = {"t/g0.tre": genes[0], ".cache/a": genes[1], ".cache/more/g2.tre": genes[2]}
    links = [("t/g1.tre", "../.cache/b"), (".cache/b", "a"), ("u", ".cache/more"), ("t/up", "..")]
    (path := tmp_path / "genes.tar").write_bytes(packed(files, links))
    assert load(path).digest == load(genes[:3]).digest
    path.write_bytes(packed(files, [("t/g1.tre", "/elsewhere/g1.tre")]))
    with pytest.raises(dqtree.InputError, match=r"g1\.tre: .*which the archive lacks"):
        load(path)


def test_an_output_never_replaces_an_input(genes, tmp_path):
    folder = fill(tmp_path / "genes", genes, {"g{}.nwk": str})
    dqtree.import_genes(folder, tmp_path / "store")
    (tmp_path / "names").write_text("Cat")
    (os.symlink if os.name == "posix" else os.link)(folder / "g2.nwk", tmp_path / "link")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for arguments in (
        "genes -o genes/g1.nwk",
        "genes --table link",
        "genes/g1.nwk --guide genes --report genes/g3.nwk",
        "genes --exclude names -o names",
        "store -o store/zarr.json",
    ):
        assert "would overwrite an input" in run("infer", *arguments.split(), cwd=tmp_path, status=1).stderr
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for _ in range(2):
        assert "12 genes" in run("infer", folder, "-o", folder / "mine.nwk").stderr


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.nex", sample("((a,b),c,d);"), "posterior sample"),
        ("a.nex", sample("((a,b),c,d);", "gen.{}"), "posterior sample"),
        ("RAxML_bootstrap.g1", "((a,b),c,d);((a,b),c,d);", "bootstrap"),
        ("a.nex", sample("[&W 1/3] ((a,b),c,d);", "t{}"), "tree 1 .* weights are not used"),
        ("a.nwk", "((a,b),c,d);\n((a,b),c,d)[0.5000];", "tree 2 .* weights are not used"),
        ("a.nex", sample("[&W 1.0] ((a,b),c,d);", "gene{}"), None),
    ],
)
def test_samples_and_weights_get_a_warning(name, text, warning, tmp_path):
    (tmp_path / name).write_text(text)
    found = load(tmp_path / name).warnings
    assert [bool(re.search(warning, line)) for line in found] == [True] * bool(warning)
