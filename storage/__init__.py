"""Text in, flat shards out, and the zarr store that keeps them."""
