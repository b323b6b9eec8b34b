"""Principal-component factors, diffusion indexes and dynamic factors."""
