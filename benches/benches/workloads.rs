//! Every workload under Criterion.

use std::cell::LazyCell;
use std::hint::black_box;

use criterion::{Criterion, SamplingMode};
use workmem_benches::WORKLOADS;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("workloads");
    group.sampling_mode(SamplingMode::Flat);
    for workload in WORKLOADS {
        let input = LazyCell::new(|| (workload.input)().expect("valid settings"));
        group.bench_function(workload.name, |bencher| {
            let input = &*input;
            bencher.iter(|| (workload.run)(black_box(input)).expect("valid input"));
        });
    }
    group.finish();
    criterion.final_summary();
}
