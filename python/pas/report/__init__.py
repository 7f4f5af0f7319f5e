"""The results of `gr-pas analyze` as a table, JSON, CSV, pictures and a web page."""
