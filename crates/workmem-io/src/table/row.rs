const COMMENT_MARKS: [&str; 3] = ["#", "%", "//"];

/// The trimmed cells of one row, and the line on which it starts.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Row {
    pub(super) line: usize,
    /// Whether the first cell stood in quotation marks.
    pub(super) quoted: bool,
    pub(super) cells: Vec<String>,
}

impl Row {
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether it starts with a comment mark that stands apart, unlike those in `#N/A` and `%ok`.
    pub(super) fn is_comment(&self) -> bool {
        let word = self.cells.first().and_then(|cell| cell.split(' ').next()).unwrap_or_default();
        COMMENT_MARKS.iter().any(|mark| word.starts_with(mark) && word.replace(mark, "").is_empty())
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn is_rule(&self) -> bool {
        let rules = |cell: &String| cell.len() > 2 && cell.chars().all(|c| "-=_:+".contains(c));
        self.cells.iter().all(|cell| cell.is_empty() || rules(cell))
    }
}
