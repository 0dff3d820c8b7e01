//! Reads trial tables for either model: `Tables` are the options, and `Rows` what they select.

mod options;
mod place;
mod rows;
mod selection;

pub(super) use self::options::{Kind, Role, Tables};
pub(super) use self::place::{Place, first_few, note_exclusions};
pub(super) use self::rows::{Column, Rows};
pub(super) use self::selection::same_value;
