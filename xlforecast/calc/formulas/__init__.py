"""A formula's text: its syntax, references and names."""
