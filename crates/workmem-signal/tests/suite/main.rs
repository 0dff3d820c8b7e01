//! The integration tests, one module per topic.
#![cfg(test)]

mod artifacts;
mod axes;
mod beamformer;
mod comodulogram;
mod connectivity;
mod covariance;
mod custom_measure;
mod dense_events;
mod direction;
mod electome;
mod electome_choices;
mod epoching;
mod filter;
mod gaze_rules;
mod ica;
mod iir;
mod jackknife;
mod lab_signals;
mod mains;
mod many_pairs;
mod pac;
mod pair_factor;
mod preprocess;
mod prewhitening;
mod resample;
mod simulate;
mod spectral;
mod surrogates;
mod time_frequency;
mod time_resolved;
mod transients;
mod wilson;
