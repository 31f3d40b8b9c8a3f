"""The age-structured model whose catches are known and whose recruitments are parameters."""
