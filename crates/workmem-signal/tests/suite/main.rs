//! The integration tests, one module per topic.

mod filter;
mod pac;
mod preprocess;
mod simulate;
