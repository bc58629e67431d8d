"""The `spantree` command: one module for each subcommand, importing what it needs only when run."""
