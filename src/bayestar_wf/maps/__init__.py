"""Maps in the Bayestar layout: assembly, queries, cloud distances and exports."""
