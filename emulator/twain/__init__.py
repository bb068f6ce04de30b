"""TWAIN Direct over TWAIN Local.

The specification's texts were not at hand. What is here follows the TWAIN Working Group's
reference code and certification scripts (github.com/twain/twain-direct).
"""
