"""The subcommands of `gr-pas`, one a module."""
