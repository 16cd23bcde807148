"""The notation that reading and writing share: XML, words, tuples and expressions."""
