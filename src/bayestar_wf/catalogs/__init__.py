"""From input files to the matched catalogue: readers, cuts and the cross-match."""
