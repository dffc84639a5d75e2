"""The program that runs one backend.

It stands alone, because its interpreter may hold an older doryben or none: these modules import
each other relatively, and otherwise only the standard library, numpy and scipy. They keep to the
syntax of Python 3.10.
"""
