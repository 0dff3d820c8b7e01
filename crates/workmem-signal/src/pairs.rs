//! Lists of channel pairs.

/// Each channel paired with itself.
pub(crate) fn diagonal(channels: usize) -> Vec<[usize; 2]> {
    (0..channels).map(|channel| [channel; 2]).collect()
}

/// Each pair of different channels once, the lower index first.
pub(crate) fn upper_triangle(channels: usize) -> Vec<[usize; 2]> {
    (0..channels)
        .flat_map(|first| (first + 1..channels).map(move |second| [first, second]))
        .collect()
}
