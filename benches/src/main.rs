//! Our side of `benches/compare`.
//!
//! It writes a workload's `input.npz` and `output.npz`. Then, for each line that it reads, it runs
//! the workload again and prints the seconds taken.

use std::hint::black_box;
use std::io::{Write, stdin, stdout};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use workmem_benches::{Arrays, WORKLOADS};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, folder] = arguments.as_slice() else {
        bail!("usage: workmem-benches WORKLOAD FOLDER");
    };
    let workload = WORKLOADS.iter().find(|workload| workload.name == name);
    let workload = workload.with_context(|| format!("{name} is not in WORKLOADS"))?;
    let input = (workload.input)()?;
    save(&Path::new(folder).join("input.npz"), &input)?;
    save(&Path::new(folder).join("output.npz"), &(workload.run)(&input)?)?;
    for request in stdin().lines() {
        request?;
        let start = Instant::now();
        black_box((workload.run)(black_box(&input))?);
        writeln!(stdout(), "{}", start.elapsed().as_secs_f64())?;
    }
    Ok(())
}

fn save(path: &Path, arrays: &Arrays) -> Result<()> {
    let views: Vec<_> = arrays.iter().map(|(&name, array)| (name, array.view())).collect();
    Ok(workmem::io::write_npz(path, &views)?)
}
