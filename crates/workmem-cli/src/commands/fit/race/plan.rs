//! The unit of the uncertainty, and how age is tested.

use workmem::Seed;

use super::input::Input;

/// A simulation across trials needs a refit, but one across subjects only flips signs.
const REFITS: usize = 99;
const SIGN_FLIPS: usize = 9999;

pub(super) struct Plan {
    pub(super) across_subjects: bool,
    pub(super) simulations: usize,
    pub(super) seed: Seed,
}

impl Plan {
    pub(super) fn new(
        input: &Input,
        independent: bool,
        simulations: Option<u32>,
        seed: Seed,
    ) -> Self {
        let across_subjects = !independent && input.has_several("subject");
        let usual = if across_subjects && input.ages.is_some() { SIGN_FLIPS } else { REFITS };
        Self { across_subjects, simulations: simulations.map_or(usual, |own| own as usize), seed }
    }

    /// What a test of age with trials as its unit cannot show.
    pub(super) fn warning(&self, input: &Input) -> Option<&'static str> {
        if self.across_subjects || input.ages.is_none() {
            return None;
        }
        Some(match (input.groups[0][0].is_some(), input.has_several("subject")) {
            (false, _) => {
                "the test of age takes trials as independent, so subjects who merely differ would \
                 pass for an effect; name them with --column subject=NAME"
            }
            (true, false) => {
                "with one subject, the test of age cannot tell it from any other change between visits"
            }
            (true, true) => {
                "with --independent-trials, subjects who merely differ pass for an effect of age"
            }
        })
    }
}
