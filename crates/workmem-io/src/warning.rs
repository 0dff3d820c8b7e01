use std::fmt;

/// What was odd, guessed or passed over in a file that could still be read. Rows count from 1.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Two channels share a name, so the later one has been given another.
    RepeatedName {
        /// The name in the file.
        name: String,
        /// The channel's index, which is appended to its name.
        channel: usize,
    },
    /// The recording was interrupted. The missing samples read as NaN.
    Gaps {
        /// How many gaps there are.
        count: usize,
        /// Their total length.
        seconds: f64,
        /// The start and end of the first, in seconds.
        first: [f64; 2],
    },
    /// Stretches that were not recorded in one go follow each other without a gap.
    Joined {
        /// The times of the joins, in seconds.
        at: Vec<f64>,
    },
    /// Trials differ in length, and the shorter ones end in NaN.
    Padded {
        /// The samples in the shortest trial.
        shortest: usize,
        /// The samples in the longest.
        longest: usize,
    },
    /// A channel's calibration is unusable, so its values are the stored integers.
    Unscaled {
        /// The channel's name.
        channel: String,
    },
    /// The sampling rate comes from a variable beside the array.
    RateFromVariable {
        /// The variable's name.
        name: String,
        /// Its value, taken as hertz.
        rate: f64,
    },
    /// A quirk of one format, in words.
    Other(String),
    /// The text is not Unicode, and was read as Windows-1252.
    GuessedCodePage {
        /// The first row that is not UTF-8.
        row: usize,
    },
    /// Titles or comments above the header were skipped.
    SkippedTitle {
        /// How many rows that are not blank.
        rows: usize,
        /// The row of the header.
        header: usize,
    },
    /// Comments below the header were skipped.
    SkippedComments {
        /// How many.
        rows: usize,
        /// The row of the first.
        first: usize,
    },
    /// The last row sums up the others, and was skipped.
    SkippedTotal {
        /// That row.
        row: usize,
    },
    /// Several sheets hold something, but only one has several rows and columns.
    ChoseSheet {
        /// The sheet that was read.
        name: String,
    },
    /// Each row has one cell more than the header. The first was dropped as R's row name.
    DroppedRowNames,
    /// Only the semicolons between cells suggest that `1,234` has a decimal comma.
    GuessedDecimalComma,
    /// Rows that repeat the header, or have more or fewer cells than it, were skipped.
    SkippedBrokenRows {
        /// Those rows.
        rows: Vec<usize>,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RepeatedName { name, channel } => write!(
                f,
                "the name {name:?} repeats, so channel {channel} is called \"{name}-{channel}\""
            ),
            Self::Gaps { count, seconds, first: [from, to] } => write!(
                f,
                "the recording has {count} gap(s), {seconds:.3} s in all, which read as NaN; the \
                 first is from {from:.3} to {to:.3} s"
            ),
            Self::Joined { at } => write!(
                f,
                "{} segments are joined end to end, first at {:.3} s; do not analyse across a join",
                at.len() + 1,
                at.first().unwrap_or(&0.0)
            ),
            Self::Padded { shortest, longest } => write!(
                f,
                "trials have {shortest} to {longest} samples; the shorter ones end in NaN"
            ),
            Self::Unscaled { channel } => write!(
                f,
                "channel {channel:?} has no usable range, so its values are unscaled integers"
            ),
            Self::RateFromVariable { name, rate } => {
                write!(f, "the sampling rate, {rate} Hz, is taken from the variable {name:?}")
            }
            Self::Other(text) => f.write_str(text),
            Self::GuessedCodePage { row } => write!(
                f,
                "row {row} is not UTF-8, so the table was read as Windows-1252; if letters look \
                 wrong, save it as UTF-8"
            ),
            Self::SkippedBrokenRows { rows } => {
                let first: Vec<_> = rows.iter().take(5).map(ToString::to_string).collect();
                write!(
                    f,
                    "skipped {} row(s) that repeat the header or have more or fewer cells than \
                     it, first row {}",
                    rows.len(),
                    first.join(", ")
                )
            }
            Self::SkippedTitle { rows, header } => {
                write!(f, "skipped {rows} title or comment row(s) above the header in row {header}")
            }
            Self::SkippedComments { rows, first } => {
                write!(f, "skipped {rows} comment row(s) below the header, from row {first}")
            }
            Self::SkippedTotal { row } => write!(f, "skipped row {row} as a total of the others"),
            Self::ChoseSheet { name } => {
                write!(f, "read the sheet {name:?}, and took the other sheets for notes")
            }
            Self::DroppedRowNames => f.write_str(
                "each row has one cell more than the header, so the first was dropped as a row \
                 name from R; if it is not one, name every column",
            ),
            Self::GuessedDecimalComma => f.write_str(
                "numbers such as 1,234 were read with a decimal comma; if it separates thousands, \
                 save the table without it",
            ),
        }
    }
}
