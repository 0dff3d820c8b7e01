use std::f64::consts::PI;

/// The impulse response of an ideal low-pass filter, sin(πx)/(πx).
pub(super) fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}
