"""What is drawn from the manual's tables: the README's headlines, and the plot of the peers."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from benchmarks.pages import ACCURACY, PERFORMANCE, as_markdown, read_table

_TITLES = {
    "plants103": "103 plants, 424 genes",
    "rosids375": "375 rosids, 50 genes",
    "birds48": "48 birds, 2,000 genes",
}


def speed_headline() -> str:
    """Return the README's figures of speed."""
    peers = (row for row in read_table(PERFORMANCE, "peers") if row["Peer"] == "wASTRAL")
    rows = [
        (
            _TITLES[row["Input"]],
            f"{row['dqtree, s']} s",
            f"{row['Peer, s']} s",
            row["Times faster"].split(".")[0],
        )
        for row in peers
        if row["Input"] in _TITLES
    ]
    table = "\n".join(as_markdown(iter([("Gene trees", "dqtree", "wASTRAL", "Times faster"), *rows])))
    large = [*read_table(PERFORMANCE, "taxa"), *read_table(PERFORMANCE, "genes")]
    seconds = {row["Input"]: round(float(row["Seconds"])) for row in large}
    return (
        f"{table}\n\nOn two cores, 1,178 plants take {seconds['plants1178']} s. In simulations, "
        f"63,430 genes of 363 taxa take {seconds['sim 363x63430']} s,\n"
        f"and 449,450 genes of 48 taxa {seconds['449,450 genes, 2 threads']} s."
    )


def accuracy_headline() -> str:
    """Return the README's figures of accuracy."""
    header = "Set", "Method", "Peer", "Difference, %"
    rows = (
        [row[column] for column in header] for row in read_table(ACCURACY, "claims") if "," not in row["Set"]
    )
    return "\n".join(as_markdown(iter([header, *rows])))


def plot_peers() -> None:
    """Draw the seconds of dqtree and of each peer."""
    rows = read_table(PERFORMANCE, "peers")
    labels = [f"{row['Peer']}, {row['Input']}" + " (stopped)" * (">" in row["Peer, s"]) for row in rows]
    ours, theirs = ([float(row[key].lstrip(">")) for row in rows] for key in ("dqtree, s", "Peer, s"))
    figure = Figure((7, 0.8 + 0.26 * len(rows)), layout="constrained")
    axes = figure.subplots()
    axes.hlines(labels, ours, theirs, "0.8", zorder=0)
    axes.scatter(ours, labels, color="#0072b2", label="dqtree")
    axes.scatter(theirs, labels, color="#d55e00", label="peer")
    axes.set(xscale="log", xlabel="CPU seconds, one core, whole process")
    axes.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    with rc_context({"svg.hashsalt": "dqtree", "svg.fonttype": "none"}):
        figure.savefig(PERFORMANCE.with_suffix(".svg"), metadata={"Date": None})
