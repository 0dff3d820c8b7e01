use std::collections::HashMap;

use crate::{Error, Result};

/// A named predictor for [`regress`](crate::regress), with one value per observation.
#[derive(Debug, Clone, PartialEq)]
pub struct Term {
    pub(super) name: String,
    pub(super) nuisance: bool,
    values: Values,
}

#[derive(Debug, Clone, PartialEq)]
enum Values {
    Numeric(Vec<f64>),
    Categorical { levels: Vec<String>, codes: Vec<usize> },
}

impl Term {
    /// A term with one slope.
    pub fn numeric(name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let values = Values::Numeric(values.into_iter().collect());
        Self { name: name.into(), nuisance: false, values }
    }

    /// A term with one coefficient, `name[level]`, for each level's difference from the level of
    /// the first observation. Labels that print alike are one level.
    pub fn categorical(
        name: impl Into<String>,
        labels: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let (mut levels, mut known) = (Vec::new(), HashMap::new());
        let code = |label: String| {
            *known.entry(label).or_insert_with_key(|label| {
                levels.push(label.clone());
                levels.len() - 1
            })
        };
        let codes = labels.into_iter().map(|label| label.to_string()).map(code).collect();
        Self { name: name.into(), nuisance: false, values: Values::Categorical { levels, codes } }
    }

    /// Marks the term as one to adjust for. It is fitted like any other, but left out of
    /// [`Regression::of_interest`](crate::Regression::of_interest) and the printed coefficients.
    #[must_use]
    pub fn nuisance(self) -> Self {
        Self { nuisance: true, ..self }
    }

    /// The number of columns, if the term suits this many observations.
    pub(super) fn checked_width(&self, rows: usize) -> Result<usize> {
        let refuse = |fault: String, needed: &str| {
            Err(Error::invalid("a term", format!("{:?} with {fault}", self.name), needed))
        };
        let (len, width) = match &self.values {
            Values::Numeric(values) => {
                if let Some(row) = values.iter().position(|value| !value.is_finite()) {
                    let fault = format!("{} at index {row}", values[row]);
                    return refuse(fault, "finite; leave that observation out");
                }
                (values.len(), 1)
            }
            Values::Categorical { levels, codes } => (codes.len(), levels.len().saturating_sub(1)),
        };
        if len != rows {
            return refuse(format!("{len} values"), &format!("as long as the response ({rows})"));
        }
        if width == 0 {
            return refuse("one level".into(), "of two or more levels; drop it");
        }
        Ok(width)
    }

    pub(super) fn columns(&self) -> Vec<(String, Vec<f64>)> {
        match &self.values {
            Values::Numeric(values) => vec![(self.name.clone(), values.clone())],
            Values::Categorical { levels, codes } => (1..levels.len())
                .map(|level| {
                    let indicator = codes.iter().map(|&code| f64::from(code == level)).collect();
                    (format!("{}[{}]", self.name, levels[level]), indicator)
                })
                .collect(),
        }
    }
}
