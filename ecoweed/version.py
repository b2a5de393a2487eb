__version__ = "0.1.0"

# Of species, scenario and policy files, and of JSON output.
FORMAT = 1
