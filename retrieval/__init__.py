"""The place in the import contract for spectra-to-L2 retrievals. It holds none yet."""

__all__: list[str] = []
