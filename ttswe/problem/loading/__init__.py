"""From a name, a file or a function, with its parameters, to a `Case`."""
