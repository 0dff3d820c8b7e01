//! SVG elements. The plotting area's top left corner is the origin, and labels go around it: the
//! view box is fitted to them at the end, so none is clipped.

use crate::error::check_label;
use crate::{Result, Svg, text};

pub(crate) const INK: &str = "#222222";

pub(crate) type Point = (f64, f64);

pub(crate) const SMALL: f64 = 12.0;
pub(crate) const LARGE: f64 = 13.0;
pub(crate) const LINE: f64 = 15.0;
const TITLE: f64 = 14.0;
const MARGIN: f64 = 8.0;

/// Which part of a text lies at its position.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

/// One line of text, centred vertically on its position.
#[derive(Debug, Clone)]
pub(crate) struct Text {
    pub(crate) content: String,
    pub(crate) superscript: Option<String>,
    pub(crate) size: f64,
    /// In degrees, clockwise.
    pub(crate) angle: f64,
    /// Further attributes, such as a colour.
    pub(crate) paint: &'static str,
}

impl Text {
    pub(crate) fn new(content: impl Into<String>, size: f64) -> Self {
        Self { content: content.into(), superscript: None, size, angle: 0.0, paint: "" }
    }

    pub(crate) fn turned(self, angle: f64) -> Self {
        Self { angle, ..self }
    }

    pub(crate) fn width(&self) -> f64 {
        let raised = self.superscript.as_deref().unwrap_or_default();
        text::width(&self.content, self.size) + text::width(raised, 0.75 * self.size)
    }
}

pub(crate) struct Canvas {
    body: String,
    /// The size of the plotting area.
    pub(crate) width: f64,
    pub(crate) height: f64,
    /// How far the drawing reaches so far.
    pub(crate) left: f64,
    pub(crate) top: f64,
    pub(crate) right: f64,
    pub(crate) bottom: f64,
}

impl Canvas {
    pub(crate) fn new(width: f64, height: f64) -> Self {
        let body = String::new();
        Self { body, width, height, left: 0.0, top: 0.0, right: width, bottom: height }
    }

    pub(crate) fn include(&mut self, (x, y): Point) {
        self.left = self.left.min(x);
        self.right = self.right.max(x);
        self.top = self.top.min(y);
        self.bottom = self.bottom.max(y);
    }

    pub(crate) fn path(&mut self, part: &str, steps: &str, paint: &str) {
        if !steps.is_empty() {
            self.body += &format!("<path data-part=\"{part}\" d=\"{steps}\" {paint}/>\n");
        }
    }

    pub(crate) fn circle(&mut self, part: &str, (x, y): Point, radius: f64, paint: &str) {
        self.body += &format!(
            "<circle data-part=\"{part}\" cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius}\" {paint}/>\n"
        );
    }

    /// Draws a whole figure, with its top left corner at `(x, y)`.
    pub(crate) fn figure(&mut self, figure: &Svg, (x, y): Point) {
        let (x, y) = (x - figure.frame[0] as f64, y - figure.frame[1] as f64);
        let drawing = &figure.markup[figure.drawing.clone()];
        self.body +=
            &format!("<g data-part=\"panel\" transform=\"translate({x} {y})\">\n{drawing}</g>\n");
    }

    /// Stretches a base64 PNG from `(x, 0)` over the height of the plotting area.
    pub(crate) fn image(&mut self, part: &str, x: f64, width: f64, png: &str) {
        let height = self.height;
        self.body += &format!(
            "<image data-part=\"{part}\" x=\"{x:.2}\" y=\"0\" width=\"{width:.2}\" \
             height=\"{height:.2}\" preserveAspectRatio=\"none\" \
             xlink:href=\"data:image/png;base64,{png}\"/>\n"
        );
    }

    pub(crate) fn text(&mut self, part: &str, text: &Text, (x, y): Point, anchor: Anchor) {
        if text.content.is_empty() {
            return;
        }
        let (size, angle, width) = (text.size, text.angle, text.width());
        let (anchor, start) = match anchor {
            Anchor::Start => ("start", 0.0),
            Anchor::Middle => ("middle", -width / 2.0),
            Anchor::End => ("end", -width),
        };
        let (sin, cos) = angle.to_radians().sin_cos();
        for along in [start, start + width] {
            for across in [-0.6 * size, 0.6 * size] {
                self.include((x + along * cos - across * sin, y + along * sin + across * cos));
            }
        }
        self.body += &format!(
            r#"<text data-part="{part}" x="{x:.2}" y="{y:.2}" dy="{:.2}" font-size="{size}" text-anchor="{anchor}""#,
            0.35 * size
        );
        if angle != 0.0 {
            self.body += &format!(r#" transform="rotate({angle} {x:.2} {y:.2})""#);
        }
        if !text.paint.is_empty() {
            self.body += &format!(" {}", text.paint);
        }
        self.body += &format!(">{}", text::escape(&text.content));
        if let Some(raised) = &text.superscript {
            let (raised, size) = (text::escape(raised), 0.75 * size);
            self.body += &format!(r#"<tspan dy="-5" font-size="{size}">{raised}</tspan>"#);
        }
        self.body += "</text>\n";
    }

    /// Writes an axis's label below all that is drawn.
    pub(crate) fn label_below(&mut self, label: &str) {
        let first = self.bottom + 13.0;
        for (index, line) in text::wrap(label, LARGE, self.width.max(260.0)).iter().enumerate() {
            let at = (self.width / 2.0, first + LINE * index as f64);
            self.text("x-label", &Text::new(line, LARGE), at, Anchor::Middle);
        }
    }

    /// Writes an axis's label upwards, to the left or the right of `x`.
    pub(crate) fn label_beside(&mut self, part: &str, label: &str, x: f64) {
        let lines = text::wrap(label, LARGE, self.height.max(260.0));
        let first = if x > 0.0 { x + 12.0 } else { x + 3.0 - LINE * lines.len() as f64 };
        for (index, line) in lines.iter().enumerate() {
            let at = (first + LINE * index as f64, self.height / 2.0);
            self.text(part, &Text::new(line, LARGE).turned(-90.0), at, Anchor::Middle);
        }
    }

    pub(crate) fn finish(mut self, title: &str) -> Result<Svg> {
        check_label("the title", title)?;
        let lines = text::wrap(title, TITLE, self.width.max(340.0) + 60.0);
        let last = self.top.min(-6.0) - 12.0;
        for (index, line) in lines.iter().enumerate() {
            let at = (self.width / 2.0, last - 17.0 * (lines.len() - 1 - index) as f64);
            self.text("title", &Text::new(line, TITLE), at, Anchor::Middle);
        }
        let (x, y) = ((self.left - MARGIN).floor(), (self.top - MARGIN).floor());
        let (width, height) = ((self.right + MARGIN).ceil() - x, (self.bottom + MARGIN).ceil() - y);
        let markup = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {width} {height}\" role=\"img\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" fill=\"{INK}\">\n\
             <title>{}</title>\n\
             <rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n\
             {}</svg>\n",
            text::escape(title),
            self.body
        );
        let end = markup.len() - "</svg>\n".len();
        let frame = [x, y, width, height].map(|side| side as i64);
        Ok(Svg { markup, drawing: end - self.body.len()..end, frame })
    }
}

pub(crate) fn polyline(points: impl IntoIterator<Item = Point>) -> String {
    let step = |(index, (x, y))| format!("{}{x:.2} {y:.2}", if index == 0 { 'M' } else { 'L' });
    points.into_iter().enumerate().map(step).collect()
}

pub(crate) fn polygon(points: impl IntoIterator<Item = Point>) -> String {
    polyline(points) + "Z"
}

pub(crate) fn rectangle((left, top): Point, (right, bottom): Point) -> String {
    polygon([(left, top), (right, top), (right, bottom), (left, bottom)])
}

/// A horizontal or vertical line with caps.
pub(crate) fn error_bar(from: Point, to: Point, vertical: bool) -> String {
    let (dx, dy) = if vertical { (2.5, 0.0) } else { (0.0, 2.5) };
    let cap = |(x, y): Point| polyline([(x - dx, y - dy), (x + dx, y + dy)]);
    polyline([from, to]) + &cap(from) + &cap(to)
}
