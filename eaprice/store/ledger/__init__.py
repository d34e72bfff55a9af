"""The issued documents. docs/files.md describes the formats; every later release must open them."""
