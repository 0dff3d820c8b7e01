//! Extended infomax ICA of a NumPy array of channels × samples.
//!
//! `cargo run --release --example ica -- MIXED.npy OUT.npy` writes the sources as components ×
//! samples, with unit variance. There are as many as the data have dimensions.

use std::error::Error;
use std::io::{Write, stderr};
use std::process::ExitCode;

use workmem::ndarray::Ix2;
use workmem::signal::ica::Ica;
use workmem::{Progress, Recording, Seed};

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [input, output] = &arguments[..] else { return Err("usage: ica MIXED.npy OUT.npy".into()) };
    let mixed = workmem_io::read_npy(input)?;
    let wrong_shape = format!("the shape is {:?}, but must be channels × samples", mixed.shape());
    let mixed = mixed.into_dimensionality::<Ix2>().map_err(|_| wrong_shape)?;

    // Without marked intervals, the sampling rate plays no part.
    let recording = Recording::new(mixed, 1.0)?;
    let model = Ica::extended().fit(&recording, &[], Seed::new(0), &Progress::none())?;

    for warning in model.warnings() {
        writeln!(stderr(), "warning: {warning}")?;
    }
    Ok(workmem_io::write_npy(output, model.sources(&recording)?.view())?)
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    let _ = writeln!(stderr(), "error: {error}");
    ExitCode::FAILURE
}
