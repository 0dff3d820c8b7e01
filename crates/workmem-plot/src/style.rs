//! The colours, dashes and markers that tell series apart.

use crate::canvas::{Canvas, Point, polygon};

pub(crate) const THIN: &str = r##"fill="none" stroke="#222222" stroke-linecap="square""##;
pub(crate) const FAINT: &str =
    r##"fill="none" stroke="#999999" stroke-opacity="0.6" stroke-width="0.7""##;
/// Okabe and Ito's palette without its yellow, which is faint on white.
const COLORS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
pub(crate) const DASHES: [&str; 3] = ["none", "6 3", "1.5 2.5"];

/// The look of the series with this number.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Style(pub(crate) usize);

impl Style {
    /// How many can be told apart.
    pub(crate) const COUNT: usize = COLORS.len() * DASHES.len();

    pub(crate) fn color(self) -> &'static str {
        COLORS[self.0 % COLORS.len()]
    }

    pub(crate) fn line(self) -> String {
        self.line_of(1.6)
    }

    pub(crate) fn line_of(self, width: f64) -> String {
        let width = (width * 100.0).round() / 100.0;
        let (color, dashes) = (self.color(), DASHES[self.0 / COLORS.len() % DASHES.len()]);
        format!(
            r#"fill="none" stroke="{color}" stroke-width="{width}" stroke-linejoin="round" stroke-dasharray="{dashes}""#
        )
    }

    pub(crate) fn band(self) -> String {
        format!(r#"fill="{}" fill-opacity="0.2""#, self.color())
    }

    pub(crate) fn marker(self, canvas: &mut Canvas, part: &str, (x, y): Point) {
        let paint = format!(r##"fill="{}" stroke="#ffffff" stroke-width="0.6""##, self.color());
        let corners: &[Point] = match self.0 % 4 {
            0 => return canvas.circle(part, (x, y), 3.8, &paint),
            1 => &[(-3.4, -3.4), (3.4, -3.4), (3.4, 3.4), (-3.4, 3.4)],
            2 => &[(0.0, -5.2), (4.5, 2.6), (-4.5, 2.6)],
            _ => &[(0.0, -4.8), (4.8, 0.0), (0.0, 4.8), (-4.8, 0.0)],
        };
        canvas.path(part, &polygon(corners.iter().map(|(dx, dy)| (x + dx, y + dy))), &paint);
    }
}

/// From -1 to 1. Multiples of the golden ratio fill an interval evenly, however many there are.
pub(crate) fn jitter(index: usize) -> f64 {
    (0.5 + index as f64 * 0.618_033_988_75).fract() * 2.0 - 1.0
}
