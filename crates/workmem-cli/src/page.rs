//! `report.html`.

use std::path::Path;

use anyhow::Result;
use workmem::io;
use workmem::report::Page;

use crate::console;

pub(crate) const FILE: &str = "report.html";

pub(crate) fn write(page: &Page, folder: &Path) -> Result<()> {
    console::warn(page.faults());
    Ok(io::write_text(folder.join(FILE), page.html())?)
}
