//! Leak-free decoding of single trials, with permutation tests.
