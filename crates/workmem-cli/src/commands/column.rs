//! The option `--column`, which several commands have.

use anyhow::{Result, anyhow};

pub(super) fn parse_column(text: &str) -> Result<(String, String)> {
    let (role, name) =
        text.split_once('=').ok_or_else(|| anyhow!("write it as in label=Outcome"))?;
    Ok((role.trim().into(), name.trim().into()))
}
