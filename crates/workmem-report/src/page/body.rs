use std::fmt::Display;

use maud::{Markup, PreEscaped, Render, html};
use workmem_plot::{Panels, Svg};

use super::table::Table;
use crate::words::count;

/// A longer table is folded.
const OPEN_ROWS: usize = 30;

/// One figure of a [`Page`](crate::Page), or one panel of it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// What it shows, such as "the predictors of dHC-PFC". Panels share a name.
    pub name: String,
    /// The drawing.
    pub svg: Svg,
    /// How to read it, as plain text.
    pub caption: String,
}

/// Headings, text, figures and tables, in the order that they are added.
#[derive(Default)]
pub(crate) struct Body {
    parts: Vec<Markup>,
    pub(super) figures: Vec<Figure>,
    /// Why each missing figure is missing.
    pub(super) faults: Vec<String>,
}

impl Body {
    pub(crate) fn heading(&mut self, text: &str) {
        self.parts.push(html! { h2 { (text) } });
    }

    pub(crate) fn subheading(&mut self, text: &str) {
        self.parts.push(html! { h3 { (text) } });
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.parts.push(html! { p { (text) } });
    }

    /// Panels above one caption. In place of a panel that failed stands the reason, with `name`.
    pub(crate) fn figure(
        &mut self,
        name: &str,
        panels: impl IntoIterator<Item = Result<Svg, impl Display>>,
        caption: &str,
    ) {
        let mut drawn = Vec::new();
        for panel in panels {
            match panel {
                Ok(svg) => drawn.push(svg),
                Err(cause) => {
                    let fault = format!("cannot draw {name}: {cause}");
                    self.parts.push(html! { p.fault { "The report " (fault) "." } });
                    self.faults.push(format!("the report {fault}"));
                }
            }
        }
        self.parts.push(html! {
            @if !drawn.is_empty() {
                figure {
                    // An `Svg` has escaped its own text.
                    div.panels { @for svg in &drawn { div.scroll { (PreEscaped(svg.as_str())) } } }
                    figcaption { (caption) }
                }
            }
        });
        let figure = |svg| Figure { name: name.into(), svg, caption: caption.into() };
        self.figures.extend(drawn.into_iter().map(figure));
    }

    /// Panels as one figure, unless one of them fails.
    pub(crate) fn panels(
        &mut self,
        (name, title): (&str, String),
        panels: impl IntoIterator<Item = workmem_plot::Result<Svg>>,
        caption: &str,
    ) {
        let panels =
            panels.into_iter().try_fold(Panels::new(title), |all, own| Ok(all.with_panel(own?)));
        self.figure(name, [panels.and_then(|all| all.render())], caption);
    }

    /// Shows the first `open` of `items`, and folds the others as so many more of a `noun`.
    pub(crate) fn first_few<T>(
        &mut self,
        items: &[T],
        open: usize,
        noun: &str,
        show: impl Fn(&mut Self, &T),
    ) {
        let (first, others) = items.split_at(open.min(items.len()));
        first.iter().for_each(|item| show(self, item));
        if !others.is_empty() {
            let summary = format!("The other {}", count(others.len(), noun));
            self.folded(&summary, |body| others.iter().for_each(|item| show(body, item)));
        }
    }

    pub(crate) fn table<T>(&mut self, table: Table<'_, T>) {
        self.parts.push(html! {
            @if table.rows.len() > OPEN_ROWS {
                details {
                    summary { (table.title) " (" (count(table.rows.len(), "row")) ")" }
                    (table)
                }
            } @else if !table.rows.is_empty() {
                div.table { p.title { (table.title) } (table) }
            }
        });
    }

    /// What `fill` adds opens on a click, and in print.
    pub(crate) fn folded(&mut self, summary: &str, fill: impl FnOnce(&mut Self)) {
        let mut inner = Self::default();
        fill(&mut inner);
        self.parts.push(html! { details { summary { (summary) } (inner) } });
        self.figures.append(&mut inner.figures);
        self.faults.append(&mut inner.faults);
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        self.parts.append(&mut other.parts);
        self.figures.append(&mut other.figures);
        self.faults.append(&mut other.faults);
    }

    /// Every excluded trial, after their numbers for each `key`.
    pub(crate) fn excluded<T>(
        trials: Table<'_, T>,
        key_name: &str,
        key: impl Fn(&T) -> String,
    ) -> Self {
        let mut body = Self::default();
        if trials.rows.is_empty() {
            body.text("No trial was excluded.");
        }
        let mut keys: Vec<_> = trials.rows.iter().map(key).collect();
        keys.sort();
        let alike: Vec<_> = keys.chunk_by(PartialEq::eq).collect();
        body.table(
            Table::new(format!("Excluded trials by {}", key_name.to_lowercase()), &alike)
                .text(key_name, |keys| keys[0].clone())
                .number("Trials", |keys| keys.len()),
        );
        body.table(trials);
        body
    }
}

impl Render for Body {
    fn render(&self) -> Markup {
        html! { @for part in &self.parts { (part) "\n" } }
    }
}
