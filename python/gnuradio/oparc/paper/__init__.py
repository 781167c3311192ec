"""The experiments of the OPARC paper (arXiv 1712.10090), computed and drawn."""
