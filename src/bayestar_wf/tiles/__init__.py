"""The workflow's jobs on tiles of sightlines, and the files that pass between them."""
