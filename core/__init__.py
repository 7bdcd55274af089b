"""The optimization methods. Numerics only: no file, process, clock or terminal."""
