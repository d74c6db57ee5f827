"""Users' text to shards: decoding, splitting, Newick and NEXUS."""
