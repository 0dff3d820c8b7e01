mod connectivity;
mod granger;
mod multitaper;

/// Every workload.
pub const WORKLOADS: &[crate::Workload] =
    &[multitaper::WORKLOAD, connectivity::WORKLOAD, granger::WORKLOAD];
