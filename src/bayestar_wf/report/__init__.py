"""The list of a run's figures and tables, and the one page that shows them."""
