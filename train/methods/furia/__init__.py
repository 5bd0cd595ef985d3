"""FuRIA: fuzzy regions of the brain with their bands (Lotte, Lécuyer and Arnaldi)."""
