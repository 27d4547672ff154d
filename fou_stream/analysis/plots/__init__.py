"""Pictures of results. Matplotlib is slow to import, so only these modules do that."""
