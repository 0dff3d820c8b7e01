//! Reads trial tables for either model: `Tables` are the options, and `Rows` what they select.

mod options;
mod place;
mod rows;
mod selection;

pub(super) use self::options::{Kind, Role, Tables};
pub(super) use self::place::{Place, note_exclusions};
pub(super) use self::rows::{Column, Rows};
