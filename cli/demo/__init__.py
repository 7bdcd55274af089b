"""The bundled problem of `dfopt demo`."""
