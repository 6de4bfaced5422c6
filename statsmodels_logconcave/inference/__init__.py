"""What several families share: the resampling engine, the bootstrap and intervals."""
