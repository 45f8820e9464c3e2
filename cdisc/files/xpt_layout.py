"""The fixed parts of a SAS transport file, version 5 (SAS technical paper TS-140)."""

import struct

RECORD = 80
BLANK = ord(" ")
HEADER_RECORDS = 8
DESCRIPTOR_SIZE = 140
# Type, length, number, name, label, format (name, width, decimals), informat (likewise), offset in the row.
DESCRIPTOR = struct.Struct(">h2xhh8s40s8shh4x8shhi")
NUMERIC, CHARACTER = 1, 2
# The format cannot state an encoding. We put this in place of the operating system's name if any text is not ASCII.
UTF8_MARK = "UTF-8"
SYSTEM = slice(RECORD + 32, RECORD + 40)


def marker(name: str, digits: str = "") -> bytes:
    """A header record. Without `digits`, only the part that names it."""
    return f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{digits + '  ' if digits else ''}".encode("ascii")


def padding(size: int) -> int:
    return -size % RECORD
