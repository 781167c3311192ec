"""The oparc command: one module for each subcommand."""
