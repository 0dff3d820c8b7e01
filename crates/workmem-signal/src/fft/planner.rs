use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use realfft::RealFftPlanner;

use super::batched::LaneFft;
use super::causal::CausalPart;
use super::causal_lanes::LaneCausalPart;
use super::oversampled::Oversampled;
use super::real::RealFft;

/// Real FFTs by length, planned once and shared between the threads of one job.
#[derive(Default)]
pub(crate) struct Planner {
    single: Mutex<RealFftPlanner<f64>>,
    lanes: Mutex<HashMap<usize, Option<Arc<LaneFft>>>>,
    causal: Mutex<HashMap<usize, Arc<CausalPart>>>,
    lane_causal: Mutex<HashMap<usize, Arc<LaneCausalPart>>>,
    oversampled: Mutex<HashMap<usize, Arc<Oversampled>>>,
}

impl Planner {
    pub(crate) fn fft(&self, len: usize) -> RealFft {
        RealFft::new(&mut self.single.lock().unwrap_or_else(PoisonError::into_inner), len)
    }

    pub(crate) fn lane_fft(&self, len: usize) -> Option<Arc<LaneFft>> {
        let mut planned = self.lanes.lock().unwrap_or_else(PoisonError::into_inner);
        planned.entry(len).or_insert_with(|| LaneFft::new(len).map(Arc::new)).clone()
    }

    pub(crate) fn lane_causal_part(&self, len: usize) -> Option<Arc<LaneCausalPart>> {
        let fft = self.lane_fft(len)?;
        let mut planned = self.lane_causal.lock().unwrap_or_else(PoisonError::into_inner);
        Some(Arc::clone(
            planned.entry(len).or_insert_with(|| Arc::new(LaneCausalPart::new(len, fft))),
        ))
    }

    pub(crate) fn oversampled(&self, reach: usize) -> Arc<Oversampled> {
        let mut planned = self.oversampled.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(planned.entry(reach).or_insert_with(|| Arc::new(Oversampled::new(reach))))
    }

    pub(crate) fn causal_part(&self, len: usize) -> Arc<CausalPart> {
        let mut planned = self.causal.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(planned.entry(len).or_insert_with(|| Arc::new(CausalPart::new(len))))
    }
}
