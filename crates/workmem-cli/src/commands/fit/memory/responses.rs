//! What the codes in the response column mean.

use anyhow::{Result, ensure};
use clap::Args;
use serde::Serialize;

use crate::commands::fit::tables::same_value;

#[derive(Debug, Args, Serialize)]
pub(super) struct Coding {
    /// The response that means "same" [default: same or 0]
    #[arg(long, value_name = "X", requires = "different", allow_negative_numbers = true)]
    same: Option<String>,
    /// The response that means "different" [default: different or 1]
    #[arg(long, value_name = "Y", requires = "same", allow_negative_numbers = true)]
    different: Option<String>,
    /// The response says whether the answer was right: 1, true or correct; 0, false or incorrect
    #[arg(long, conflicts_with_all = ["same", "different"])]
    pub(super) accuracy: bool,
}

pub(super) enum Response {
    /// Whether it is "different" or, with `--accuracy`, correct.
    Known(bool),
    Absent,
    Unknown(String),
}

impl Coding {
    pub(super) fn check(&self) -> Result<()> {
        let [no, yes] = self.codes();
        ensure!(!same_value(no[0], yes[0]), "--same and --different are equal; give two codes");
        Ok(())
    }

    pub(super) fn is_given(&self) -> bool {
        self.same.is_some()
    }

    pub(super) fn read(&self, cell: Option<String>) -> Response {
        let text = cell.as_deref().unwrap_or_default();
        let is_among = |codes: &[&str]| codes.iter().any(|code| same_value(code, text));
        match self.codes().iter().position(|codes| is_among(codes)) {
            Some(index) => Response::Known(index == 1),
            None if is_among(&["", "none", "undefined"]) => Response::Absent,
            None => Response::Unknown(text.into()),
        }
    }

    pub(super) fn meaning(&self) -> String {
        match (&self.same, &self.different) {
            (Some(same), Some(other)) => format!("{other:?} means different; {same:?} means same"),
            _ if self.accuracy => "\"correct\", \"true\" or 1 means a right answer; \
                \"incorrect\", \"false\" or 0 means a wrong one"
                .into(),
            _ => "\"different\" or 1 means different; \"same\" or 0 means same".into(),
        }
    }

    /// What a response must be, and how to change that.
    pub(super) fn requirement(&self) -> String {
        let [no, yes] = self.codes();
        let codes: Vec<_> = no.into_iter().zip(yes).flat_map(<[_; 2]>::from).collect();
        let remedy = if self.accuracy { "; or drop --accuracy and" } else { ";" };
        format!(
            "one of {}{remedy} name the two codes with --same X --different Y",
            codes.join(", ")
        )
    }

    fn codes(&self) -> [Vec<&str>; 2] {
        match (&self.same, &self.different) {
            (Some(same), Some(different)) => [vec![same], vec![different]],
            _ if self.accuracy => [vec!["incorrect", "false", "0"], vec!["correct", "true", "1"]],
            _ => [vec!["same", "0"], vec!["different", "1"]],
        }
    }
}

impl Response {
    pub(super) fn known(&self) -> Option<bool> {
        if let Self::Known(answer) = self { Some(*answer) } else { None }
    }
}
