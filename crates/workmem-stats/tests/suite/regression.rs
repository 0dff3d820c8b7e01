use approx::assert_abs_diff_eq;
use workmem_core::Seed;
use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_stats::{Coefficient, Regression, Term, regress};

fn fitted(fixture: &Fixture, y_unit: f64, x_unit: f64) -> Regression {
    let scaled = |key, unit| fixture.vector(key).into_iter().map(move |value| value * unit);
    let terms = [
        Term::numeric("x", scaled("x", x_unit)),
        Term::categorical("group", fixture.vector("group")),
        Term::numeric("year", fixture.vector("year")).nuisance(),
        Term::categorical("site", fixture.vector("site")).nuisance(),
    ];
    regress(&scaled("y", y_unit).collect::<Vec<_>>(), &terms).unwrap()
}

fn each(fit: &Regression, field: fn(&Coefficient) -> f64) -> Vec<f64> {
    fit.coefficients.iter().map(field).collect()
}

#[test]
fn matches_statsmodels() {
    let fixture = Fixture::load("regression");
    let fit = fitted(&fixture, 1.0, 1.0);
    let check = |key, values: Vec<f64>| assert_close(&values, &fixture.vector(key), 0.0, 1e-8);
    check("estimate", each(&fit, |c| c.estimate));
    check("standard_error", each(&fit, |c| c.standard_error));
    check("t", each(&fit, |c| c.t));
    check("p", each(&fit, |c| c.p));
    check("residuals", fit.residuals.clone());
    check("summary", vec![fit.r_squared, fit.adjusted_r_squared, fit.log_likelihood, fit.aic]);
    let tests = fit.terms.iter().map(|term| term.test).chain([fit.of_interest, fit.overall]);
    check("f_tests", tests.flat_map(|test| [test.f, test.p]).collect());

    let table = fit.to_string();
    assert!(table.contains("group[2]") && table.contains("site (nuisance): F(3, 32)"), "{table}");
    assert!(!table.contains("site[1]"));
}

#[test]
fn p_is_right_for_many_observations() {
    let fixture = Fixture::load("regression");
    let index = || (0..50_000).map(f64::from);
    let y: Vec<_> = index().map(|i| (i * i) % 101.0 + 2e-5 * i).collect();
    let fit = regress(&y, &[Term::numeric("i", index())]).unwrap();
    assert_close(&each(&fit, |c| c.p)[1..], &fixture.vector("long_p"), 0.0, 1e-8);
}

#[test]
fn units_do_not_matter() {
    let fixture = Fixture::load("regression");
    let plain = fitted(&fixture, 1.0, 1.0);
    for (y_unit, x_unit) in [(1e-15, 1e15), (1e15, 1e-15), (1e200, 1e200)] {
        let fit = fitted(&fixture, y_unit, x_unit);
        assert_close(&each(&fit, |c| c.t), &each(&plain, |c| c.t), 0.0, 1e-9);
        let slope = fit.coefficients[1].estimate * (x_unit / y_unit);
        assert_abs_diff_eq!(slope / plain.coefficients[1].estimate, 1.0, epsilon = 1e-9);
    }
}

#[test]
fn rejects_a_true_null_at_the_nominal_rate() {
    let rejects = |&run: &usize| {
        let mut random = Seed::new(1).stream(run);
        let y: Vec<_> = (0..12).map(|i| f64::from(i) + random.normal()).collect();
        let drift = Term::numeric("drift", (0..12).map(f64::from)).nuisance();
        let group = Term::categorical("group", (0..12).map(|i| i / 4));
        regress(&y, &[group, drift]).unwrap().of_interest.p < 0.05
    };
    assert!((160..240).contains(&(0..4000).filter(rejects).count()));
}

#[test]
fn names_the_fault_in_a_bad_design() {
    let y = [1.0, 3.0, 2.0, 5.0, 4.0, 7.0];
    let x = || Term::numeric("x", [0.1, 0.7, 0.3, 0.9, 0.2, 0.4]);
    let sex = || Term::categorical("sex", ["f", "m", "f", "m", "m", "f"]);
    let female = Term::numeric("female", [1.0, 0.0, 1.0, 0.0, 0.0, 1.0]);
    let dependent = "female is a linear combination of intercept, sex[m];";
    assert_refused(regress(&y, &[x(), sex(), female]), &[dependent]);
    assert_refused(regress(&y, &[Term::numeric("flat", [0.0; 6])]), &["flat", "intercept"]);
    assert_refused(regress(&y, &[Term::numeric("x", [f64::NAN; 6])]), &["NaN", "index 0"]);
    assert_refused(regress(&y, &[Term::categorical("one", [1; 6])]), &["one level"]);
    assert_refused(regress(&y, &[Term::categorical("id", 0..6)]), &["6 coefficients"]);
    assert_refused(regress(&y, &[Term::numeric("y", y)]), &["fitted exactly"]);
    assert_refused(regress(&y, &[x(), x()]), &["unique"]);
    assert_refused(regress(&y, &[sex().nuisance()]), &["of interest"]);
    assert_refused(regress(&y[..5], &[x()]), &["6 values", "(5)"]);
    assert_refused(regress(&[0.3; 6], &[x()]), &["constant"]);
}
