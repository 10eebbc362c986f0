"""Placeholder: replace."""
def read(path): raise NotImplementedError
def write(what, path): raise NotImplementedError
def from_tables(**tables): raise NotImplementedError
def read_schedule(path, instance): raise NotImplementedError
