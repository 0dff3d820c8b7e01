//! Readers for neural recordings and trial tables.
