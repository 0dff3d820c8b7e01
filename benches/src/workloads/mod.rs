mod cluster;
mod connectivity;
mod covariance;
mod covariance_decoder;
mod generalization;
mod granger;
mod ica;
mod lcmv;
pub(crate) mod main_job;
mod memory_fit;
mod morlet;
mod multitaper;
mod pac;
mod race;
mod subspace_lda;

/// Every workload.
pub const WORKLOADS: &[crate::Workload] = &[
    multitaper::WORKLOAD,
    morlet::WORKLOAD,
    connectivity::WORKLOAD,
    granger::WORKLOAD,
    subspace_lda::WORKLOAD,
    covariance::WORKLOAD,
    covariance_decoder::WORKLOAD,
    generalization::WORKLOAD,
    cluster::WORKLOAD,
    memory_fit::WORKLOAD,
    pac::WORKLOAD,
    race::WORKLOAD,
    lcmv::WORKLOAD,
    ica::WORKLOAD,
    main_job::WORKLOAD,
];
