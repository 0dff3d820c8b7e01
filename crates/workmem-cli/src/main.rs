//! The `workmem` program.

fn main() {}
