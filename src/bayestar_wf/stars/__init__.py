"""Single stars: their templates, their surfaces in distance and reddening, and their estimates."""
