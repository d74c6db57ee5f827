"""wQFM-TREE (Rafi and others): divide and conquer by bipartitions, straight from the gene trees."""
