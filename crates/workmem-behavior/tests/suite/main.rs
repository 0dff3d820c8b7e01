//! The integration tests of workmem-behavior.
