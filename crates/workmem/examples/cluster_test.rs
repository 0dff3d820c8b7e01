//! A two-sided one-sample cluster test of a NumPy array whose first axis is subjects.
//!
//! `cargo run --release --example cluster_test -- DATA.npy` forms clusters at p < 0.05, draws
//! 10,000 sign flips, and prints one line per cluster: its signed mass, then its p.

use std::error::Error;
use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use workmem::ml::cluster::{Design, MapTest, Threshold};
use workmem::{Progress, Seed, Tail};

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [path] = &arguments[..] else { return Err("usage: cluster_test DATA.npy".into()) };
    let data = workmem_io::read_npy(path)?;

    let test = MapTest::new(Tail::Two).with_permutations(10_000)?;
    let design = Design::OneSample(data.view());
    let result = test.cluster_mass(design, Threshold::P(0.05), Seed::new(0), &Progress::none())?;

    for warning in &result.warnings {
        writeln!(stderr(), "warning: {warning}")?;
    }
    for cluster in &result.clusters {
        writeln!(stdout(), "{} {}", cluster.mass, cluster.p)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    let _ = writeln!(stderr(), "error: {error}");
    ExitCode::FAILURE
}
