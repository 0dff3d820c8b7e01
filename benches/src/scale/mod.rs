//! How time and memory change with the number of threads and the size of the job.
//!
//! Each measurement has its own process, so that the peak of memory is its own.

mod cases;

use std::hint::black_box;
use std::io::{Write, stdout};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use cases::{GROWING, Shape};

use crate::workloads::main_job::TRIALS_VARIABLE;
use crate::{Arrays, WORKLOADS, Workload};

const TABLES: [&str; 4] = ["threads", "growth", "channels", "human"];

/// What one process measured. Sizes are in megabytes.
struct Usage {
    seconds: f64,
    peak: f64,
    input: f64,
    result: f64,
}

/// Prints the named tables as Markdown, or all if none is named.
///
/// # Errors
/// If a name is unknown, a job fails, or 448 channels need more than twice their result.
pub fn print_tables(names: &[&str]) -> Result<()> {
    for &name in if names.is_empty() { &TABLES } else { names } {
        match name {
            "threads" => threads(),
            "growth" => growth(),
            "channels" => channels(),
            "human" => human(),
            _ => bail!("no table is called {name}; choose from {}", TABLES.join(", ")),
        }?;
    }
    Ok(())
}

/// Runs a job of this shape, or a workload if there is no shape, and prints what it used.
///
/// # Errors
/// If the job is unknown or fails, or the system is not Linux.
pub fn measure(job: &str, shape: &[&str]) -> Result<()> {
    let input = match shape {
        [] => (Workload::named(job)?.input)()?,
        [a, b, c] => cases::input(job, [a.parse()?, b.parse()?, c.parse()?]),
        _ => bail!("a shape has three lengths"),
    };
    let timed = || -> Result<_> {
        let start = Instant::now();
        let result = black_box(cases::run(job, black_box(&input))?);
        Ok((start.elapsed().as_secs_f64(), megabytes(&result)))
    };
    let start = Instant::now();
    let (mut seconds, result) = timed()?;
    // Later runs would add what the allocator has kept from earlier ones.
    let peak = peak_megabytes()?;
    for _ in (1..5).take_while(|_| start.elapsed().as_secs_f64() < 1.5) {
        seconds = seconds.min(timed()?.0);
    }
    Ok(writeln!(stdout(), "{seconds} {peak} {} {result}", megabytes(&input))?)
}

fn threads() -> Result<()> {
    header(&["Workload", "1 thread (s)", "2 threads (s)", "Speed-up", "Reaches 1.7"])?;
    for Workload { name, .. } in WORKLOADS {
        let (one, two) = (usage(name, &[], 1)?.seconds, usage(name, &[], 2)?.seconds);
        let gain = one / two;
        let verdict = match (gain >= 1.7, one > 0.1) {
            (true, _) => "yes",
            (false, true) => "**no**",
            (false, false) => "too short to count",
        };
        writeln!(stdout(), "| `{name}` | {one:.3} | {two:.3} | {gain:.2} | {verdict} |")?;
    }
    Ok(())
}

fn growth() -> Result<()> {
    writeln!(stdout(), "\nSeconds, peak MB (MB of input and result)")?;
    header(&["Job", "Axes", "Base shape", "Base", "10 × first", "10 × second", "10 × third"])?;
    for (job, axes, base) in GROWING {
        let cell = |shape: Shape| -> Result<String> {
            let Usage { seconds, peak, input, result } = usage(job, &shape, 2)?;
            Ok(format!("{seconds:.3}, {peak:.0} ({:.0})", input + result))
        };
        let lengths = base.map(|len| len.to_string())[..axes.split('×').count()].join(" × ");
        let mut cells = vec![axes.into(), lengths, cell(base)?];
        for axis in 0..3 {
            let mut shape = base;
            shape[axis] *= 10;
            cells.push(if base[axis] == 1 { "-".into() } else { cell(shape)? });
        }
        writeln!(stdout(), "| `{job}` | {} |", cells.join(" | "))?;
    }
    Ok(())
}

fn channels() -> Result<()> {
    header(&["448 channels", "Seconds", "Result (MB)", "Peak less input (MB)", "Over result"])?;
    for (job, shape) in [("connectivity", [50, 448, 1000]), ("granger", [20, 448, 200])] {
        let Usage { seconds, peak, input, result } = usage(job, &shape, 2)?;
        let (used, ratio) = (peak - input, (peak - input) / result);
        writeln!(stdout(), "| `{job}` | {seconds:.1} | {result:.0} | {used:.0} | {ratio:.2} |")?;
        ensure!(ratio <= 2.0, "{job} needs more than twice the size of its result");
    }
    Ok(())
}

fn human() -> Result<()> {
    const TRIALS: usize = 2;
    const CHANNELS: usize = 28;
    header(&["Channels in each of two regions", "Pairs", "Seconds per trial", "Peak (MB)"])?;
    for channels in [CHANNELS / 4, CHANNELS] {
        let shape = [TRIALS, 2 * channels, 1000];
        let Usage { seconds, peak, .. } = usage("electome_human", &shape, 2)?;
        let (pairs, each) = (channels * channels, seconds / TRIALS as f64);
        writeln!(stdout(), "| {channels} | {pairs} | {each:.2} | {peak:.0} |")?;
    }
    Ok(())
}

fn header(titles: &[&str]) -> Result<()> {
    let rule = "---:|".repeat(titles.len() - 1);
    Ok(writeln!(stdout(), "\n| {} |\n|---|{rule}", titles.join(" | "))?)
}

/// Has a new process [`measure`] the job.
fn usage(job: &str, shape: &[usize], threads: usize) -> Result<Usage> {
    let output = Command::new(std::env::current_exe()?)
        .args(["measure", job])
        .args(shape.iter().map(usize::to_string))
        .env("RAYON_NUM_THREADS", threads.to_string())
        .env(TRIALS_VARIABLE, "60")
        .stderr(Stdio::inherit())
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    match text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?[..] {
        [seconds, peak, input, result] => Ok(Usage { seconds, peak, input, result }),
        _ => bail!("{job} failed at the shape {shape:?}: {}", output.status),
    }
}

fn megabytes(arrays: &Arrays) -> f64 {
    arrays.values().map(|array| (array.len() * size_of::<f64>()) as f64 / 1e6).sum()
}

fn peak_megabytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status").context("the peak needs Linux")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).context("no VmHWM")?;
    Ok(line.trim().trim_end_matches(" kB").parse::<f64>()? * 1024.0 / 1e6)
}
