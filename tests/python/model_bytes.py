"""Parts of a model file, found by docs/format.md."""


def around_the_plan(model):
    """The bytes from the start of the file to its plan, and those from there to the checksum."""
    contents = model.with_metadata({"end": 0}).to_bytes()
    first = next(iter(model.plan)).encode()
    start = contents.index(bytes([len(model.plan), len(first)]) + first)
    return contents[:start], contents[start:-4]


def without_reasons(model):
    """All that a model holds but its plan, which also tells whether a setting was given."""
    before, after = around_the_plan(model)
    return before[20:] + after.partition(b'{"end": 0}')[2]
