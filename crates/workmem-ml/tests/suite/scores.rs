use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_ml::{Confusion, auc};

use crate::indices;

#[test]
fn match_scikit_learn() {
    let fixture = Fixture::load("decoding");
    let truth = indices(fixture.vector("truth"));
    let confusion = Confusion::new(&truth, &indices(fixture.vector("predicted"))).unwrap();
    let positive: Vec<bool> = truth.iter().map(|&class| class == 1).collect();
    let area = auc(&positive, &fixture.vector("evidence")).unwrap();
    let ours = [confusion.accuracy(), confusion.balanced_accuracy(), confusion.f1(), area];
    let theirs = ["accuracy", "balanced_accuracy", "f1", "auc"].map(|key| fixture.number(key));
    assert_close(&ours, &theirs, 1e-14, 0.0);
    assert_close(&confusion.class_f1(), &fixture.vector("class_f1"), 1e-14, 0.0);
}

#[test]
fn undefined_scores_are_refused() {
    assert_refused(Confusion::new(&[], &[]), &["classes"]);
    assert_refused(Confusion::new(&[0, 0], &[0, 1]), &["class index is 1"]);
    assert_refused(Confusion::new(&[0, 1], &[0]), &["predictions"]);
    assert_refused(auc(&[true, true], &[0.1, 0.2]), &["both classes"]);
    assert_refused(auc(&[true, false], &[0.1, f64::NAN]), &["NaN at trial 1"]);
}
