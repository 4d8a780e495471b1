"""The constants of R's serialisation format, in this machine's byte order."""

import struct

HEADER = b"B\n" + struct.pack("=iii", 2, 0x040000, 0x020300)
"""The format's version, and those of the R that wrote it and of the oldest that can read it."""

SYMBOL, PAIRLIST, ENVIRONMENT, TEXT, LOGICAL = 1, 2, 4, 9, 10
INTEGER, DOUBLE, COMPLEX, TEXTS, LIST, EXPRESSION = 13, 14, 15, 16, 19, 20
POINTER, RAW, S4, NAMESPACE, PACKAGE, NULL, REFERENCE = 22, 24, 25, 249, 250, 254, 255
VECTORS = frozenset({LOGICAL, INTEGER, DOUBLE, COMPLEX, TEXTS, LIST, EXPRESSION, RAW})
PAIRS = frozenset({PAIRLIST, 3, 5, 6, 17})
"""Pairlists, closures, promises, calls and dots."""
CONSTANTS = frozenset({NULL, 241, 242, 247, 251, 252, 253})
"""NULL, R's own environments, and the marks of a missing or an unbound argument."""

IS_OBJECT, HAS_ATTRIBUTES, HAS_TAG = 1 << 8, 1 << 9, 1 << 10
IS_LATIN1, IS_UTF8 = 1 << 14, 1 << 15

NA_INTEGER = -(2**31)
NA_DOUBLE_BITS = 0x7FF8_0000_0000_07A2
