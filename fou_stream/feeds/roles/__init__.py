"""Which columns hold the time, the key and the values, and why each other one is left out.

A column that could change the answer is never just left out: it is read, or a flag is asked for.
"""
