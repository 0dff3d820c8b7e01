"""What an expert would write in NumPy and SciPy, where that is more than a few lines.

The modules of the workloads time these functions and check their outputs.
"""
