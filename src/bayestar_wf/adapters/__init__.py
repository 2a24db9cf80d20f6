"""Our maps behind the interfaces of other packages, for the programs that expect those."""
