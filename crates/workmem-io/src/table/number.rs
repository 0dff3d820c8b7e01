/// What a table puts before the fraction of a number. One table has one mark.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark that more cells need. `1,234` may mean over a thousand, so it
    /// counts only between semicolons, which spreadsheets write where the comma is decimal.
    pub(super) fn detect<'a>(cells: impl Iterator<Item = &'a str> + Clone, delimiter: u8) -> Self {
        let with_comma = |cell: &str| cell.contains(',') && Self::Comma.parse(cell).is_ok();
        let with_point = |cell: &str| cell.contains('.') && Self::Point.parse(cell).is_ok();
        let commas = (cells.clone())
            .filter(|cell| with_comma(cell) && (delimiter == b';' || !may_be_thousands(cell, ',')));
        let points = cells.filter(|cell| with_point(cell) && !may_be_thousands(cell, '.'));
        if commas.count() > points.count() { Self::Comma } else { Self::Point }
    }

    /// The number in `cell`, or what the cell must be instead.
    pub(super) fn parse(self, cell: &str) -> Result<f64, &'static str> {
        let (text, needed) = match self {
            Self::Point => (
                Some(cell.to_owned()),
                "a finite number such as 1234.5, with no unit or thousands separator",
            ),
            Self::Comma => (
                (!cell.contains('.')).then(|| cell.replace(',', ".")),
                "a finite number such as 1234,5, with a decimal comma like the rest of the table \
                 and no unit or thousands separator",
            ),
        };
        let number = text.and_then(|text| text.replace('\u{2212}', "-").parse::<f64>().ok());
        number.filter(|number| number.is_finite()).ok_or(needed)
    }

    /// `1` for `1.00`, which is how a column of whole numbers with a gap is often saved.
    pub(super) fn without_zero_fraction(self, cell: &str) -> &str {
        let mark = if self == Self::Comma { ',' } else { '.' };
        let whole = cell.trim_end_matches('0').strip_suffix(mark);
        whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(cell)
    }
}

fn may_be_thousands(number: &str, mark: char) -> bool {
    number.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}
