/// What a decoder made of one trial that it had not been trained on.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Prediction {
    /// Its row in the data set that was tested.
    pub trial: usize,
    /// The split that tested it, counted from 0 through all repeats.
    pub fold: usize,
    /// Its true class, as an index into the class names.
    pub class: usize,
    /// The most probable class.
    pub predicted: usize,
    /// Each class's probability, under the balance of classes that the decoder was trained with.
    pub probabilities: Vec<f64>,
}
