"""How a poll turns directions into points. The Multi, Onion and Enriched polls are those of Lameynardie (2020)."""
