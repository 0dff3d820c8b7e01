use super::cell::narrow;
use super::split::Separator;

/// What a table puts before the fraction of a number. One table has one mark.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
    /// Semicolons suggest a comma, and no cell settles it.
    Unsettled,
}

impl DecimalMark {
    /// The mark that more cells need. `1,234` and `1.234` may be over a thousand, so neither counts.
    pub(super) fn detect<'a>(
        cells: impl Iterator<Item = &'a str> + Clone,
        separator: Separator,
    ) -> Self {
        let votes = |mark: char| {
            let needs = |cell: &&str| {
                cell.contains(mark) && !may_be_thousands(cell, mark) && value(cell, mark).is_some()
            };
            cells.clone().filter(needs).count()
        };
        match (votes(','), votes('.')) {
            (0, 0) if separator == Separator::Mark(';') => Self::Unsettled,
            (commas, points) if commas > points => Self::Comma,
            _ => Self::Point,
        }
    }

    /// The number in `cell`, or what the cell must be instead.
    pub(super) fn parse(self, cell: &str) -> Result<f64, &'static str> {
        value(cell, self.symbol()).ok_or(match self {
            Self::Point if may_be_thousands(cell, ',') => {
                "written as 1234 or 1.234, since its comma may mark thousands or decimals"
            }
            Self::Comma | Self::Unsettled if may_be_thousands(cell, '.') => {
                "written as 1234 or 1,234, since in this table its point may mark thousands"
            }
            Self::Comma => {
                "a finite number such as 1234,5, with no unit and with a decimal comma like the \
                 rest of the table"
            }
            _ => "a finite number such as 1234.5, with no unit",
        })
    }

    /// Whether `cell` is refused because its mark may stand for thousands or for decimals.
    pub(super) fn is_ambiguous(self, cell: &str) -> bool {
        may_be_thousands(cell, if self == Self::Point { ',' } else { '.' })
    }

    /// Whether `cell` reads as a number only by a guess.
    pub(super) fn guesses(self, cell: &str) -> bool {
        self == Self::Unsettled && may_be_thousands(cell, ',') && is_number(cell)
    }

    /// A number that serves as a label, with a decimal point, and `1` for `1.00`, which is how a
    /// column of whole numbers with a gap is often saved. Other text is unchanged.
    pub(super) fn label(self, cell: &str) -> String {
        let plain = narrow(cell).replace(MINUS_SIGNS, "-").replace(self.symbol(), ".");
        if self.parse(cell).is_err() || plain.parse::<f64>().is_err() {
            return cell.into();
        }
        let whole = plain.trim_end_matches('0').strip_suffix('.');
        whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(&plain).into()
    }

    fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

const MINUS_SIGNS: [char; 2] = ['\u{2212}', '\u{2013}'];

/// Whether `cell` is a number with either mark.
pub(super) fn is_number(cell: &str) -> bool {
    value(cell, '.').or_else(|| value(cell, ',')).is_some()
}

fn value(cell: &str, mark: char) -> Option<f64> {
    let other = if mark == '.' { ',' } else { '.' };
    let separators = [other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];
    let cell = narrow(cell).replace(MINUS_SIGNS, "-");
    let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    let misgrouped = whole.contains(separators) && !is_grouped(whole, &separators);
    if misgrouped || fraction.contains(separators) || may_be_thousands(&cell, other) {
        return None;
    }
    let number = cell.replace(separators, "").replace(mark, ".").parse::<f64>();
    number.ok().filter(|number| number.is_finite())
}

fn may_be_thousands(cell: &str, mark: char) -> bool {
    cell.matches(mark).count() == 1 && is_grouped(cell, &[mark])
}

/// Whether `whole` is digits in groups of three.
fn is_grouped(whole: &str, separators: &[char]) -> bool {
    let digits = whole.trim_start_matches(['+', '-']).trim_start_matches(MINUS_SIGNS);
    let is_group = |(index, group): (usize, &str)| {
        let sized = group.len() == 3 || (index == 0 && (1..3).contains(&group.len()));
        sized && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    !digits.starts_with('0') && digits.split(separators).enumerate().all(is_group)
}
