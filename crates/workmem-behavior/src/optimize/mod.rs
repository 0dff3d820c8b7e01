//! The engine under every fit by likelihood: descents within bounds, their starts, and profiles.

mod basin;
mod descent;
mod lockstep;
mod objective;
mod peaks;
mod scan;
mod walk;

pub(crate) use descent::{Bounds, Local, Matrix, Minimum, dot, solve, solve_free};
pub(crate) use lockstep::{LaneLoss, Locals, descend_in_lanes, lanes_of};
pub(crate) use objective::{Objective, Pull, Quantity, descend_until};
pub(crate) use peaks::{Peaks, better, latin_hypercube};
pub(crate) use scan::{normal_quantile, scan_for_end};
pub(crate) use walk::profile;
