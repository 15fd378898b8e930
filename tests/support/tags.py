import pmt


def listed(tags, *keys):
    """(offset, key, value) of the tags with these keys, or of all, in order."""
    found = ((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in tags)
    return sorted(tag for tag in found if not keys or tag[1] in keys)
