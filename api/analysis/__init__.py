"""What is known of a run, worked out from its journal. Every view of a run draws on this."""
