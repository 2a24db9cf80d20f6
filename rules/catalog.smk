# From input files to the matched catalogue.
