"""GNU Radio blocks: thin adapters around the streaming engine."""
