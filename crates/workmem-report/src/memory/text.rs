//! The fits as tables for a terminal.

use std::fmt::{self, Display, Formatter};

use workmem_behavior::memory::Parameter;

use super::{MemoryReport, groups};

impl Display for MemoryReport<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let fits = self.fits();
        let is_free = |parameter: &_| fits.iter().any(|row| row.fit.free.contains(parameter));
        let shown: Vec<_> = Parameter::ALL.into_iter().filter(is_free).collect();
        let mut header = vec!["subject", "variant", "trials"];
        header.extend(shown.iter().map(|parameter| parameter.name()));
        header.extend(["BIC", ""]);
        let rows = fits.iter().map(|row| {
            let fit = row.fit;
            let mut cells =
                vec![row.subject.label(), fit.variant.to_string(), fit.trials.to_string()];
            cells.extend(
                shown.iter().map(|&parameter| row.estimate(parameter).unwrap_or("-".into())),
            );
            cells.extend([format!("{:.1}", fit.bic), row.flag().into()]);
            cells
        });
        writeln!(f, "{}", aligned(&header, rows))?;
        if self.comparison.totals.len() > 1 {
            let rows = self.comparison.ranking().into_iter().map(|total| {
                let (variant, bic) = (total.variant.to_string(), format!("{:.1}", total.bic));
                vec![variant, bic, total.wins.to_string(), total.unidentified.to_string()]
            });
            let header = ["variant", "summed BIC", "best for", "not identified for"];
            writeln!(f, "{}", aligned(&header, rows))?;
        }
        if !self.group_tests.is_empty() {
            for (title, mut columns) in groups::tables(&self.group_tests, |own| own.name().into()) {
                columns.retain(|(.., cells)| cells.iter().any(|cell| !cell.is_empty()));
                let header: Vec<_> = columns.iter().map(|&(name, ..)| name).collect();
                let row = |row: usize| columns.iter().map(|own| own.2[row].clone()).collect();
                writeln!(f, "{title}\n{}", aligned(&header, (0..columns[0].2.len()).map(row)))?;
            }
            writeln!(f, "{}", groups::caution(self))?;
        }
        if let Some(kind) = self.interval_kind() {
            write!(f, "Brackets hold {kind}. ")?;
        }
        f.write_str(&self.losses())
    }
}

fn aligned(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut lines = vec![header.iter().map(ToString::to_string).collect::<Vec<_>>()];
    lines.extend(rows);
    let width = |i: usize| lines.iter().map(|cells| cells[i].chars().count()).fold(0, usize::max);
    let widths: Vec<_> = (0..header.len()).map(width).collect();
    let line = |cells: &Vec<String>| {
        let padded = cells.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}"));
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    lines.iter().map(line).collect()
}
