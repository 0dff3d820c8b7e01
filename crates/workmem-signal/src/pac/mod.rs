//! The pac module.
