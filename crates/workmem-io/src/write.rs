use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::{Error, Result};

/// Lets `fill` write a temporary file beside `path`, and renames it once it is complete.
pub(crate) fn atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Opened here so that the result gets ordinary permissions, not a temporary file's.
        let temporary = tempfile::Builder::new()
            .make_in(folder.unwrap_or(Path::new(".")), |name| File::create_new(name))?;
        {
            let mut writer = BufWriter::new(temporary.as_file());
            fill(&mut writer)?;
            writer.flush()?;
        }
        temporary.as_file().sync_all()?;
        temporary.persist(path)?;
        Ok(())
    };
    attempt().map_err(|cause| Error::Write { path: path.into(), cause })
}
