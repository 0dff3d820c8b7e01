use std::io::Write;
use std::path::Path;

use workmem_core::work;

use crate::{Error, Result, write};

/// Reads UTF-8, or UTF-16 with a byte-order mark. The mark is dropped and each line ends in `\n`.
///
/// # Errors
/// If the file cannot be read or has another encoding.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let size = std::fs::metadata(path).map_err(Error::reading(path))?.len();
    let size = usize::try_from(size).unwrap_or(usize::MAX);
    work::ensure_fits::<u8>("the text", &[size]).map_err(Error::core(path))?;
    let bytes = std::fs::read(path).map_err(Error::reading(path))?;
    let text = decode(&bytes).map_err(|problem| {
        Error::content(path, format!("{problem}; save the file as UTF-8 text"))
    })?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Writes `text` as UTF-8.
///
/// # Errors
/// If the file cannot be written.
pub fn write_text(path: impl AsRef<Path>, text: &str) -> Result<()> {
    write::atomically(path.as_ref(), |file| file.write_all(text.as_bytes()))
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        [b'P', b'K', 3, 4, ..] => return Err("this is a workbook or a zip archive".into()),
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let valid = &bytes[..error.utf8_error().valid_up_to()];
            format!("line {} is not UTF-8", valid.split(|&byte| byte == b'\n').count())
        })?,
    };
    if text.contains('\0') {
        return Err("this is binary data, or UTF-16 without a byte-order mark".into());
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    let text = String::from_utf16(&units).ok().filter(|_| rest.is_empty());
    text.ok_or_else(|| "the UTF-16 text is damaged".into())
}
