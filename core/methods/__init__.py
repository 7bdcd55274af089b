"""A folder or a file to each method, with its own constants. `protocol` is what they all follow."""
