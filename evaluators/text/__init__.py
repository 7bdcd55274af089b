"""The one reader of numbers and tables: decode, tokenize, parse, select, reduce."""
