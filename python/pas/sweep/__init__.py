"""Error rates of the coded link against SNR, by simulation: the work behind `gr-pas sweep`."""
