"""From a capture to its figures: what `gr-pas analyze` does with each file."""
