use ndarray::{Array2, aview1};
use workmem_core::Seed;
use workmem_fixtures::assert_close;
use workmem_stats::Tail::{Greater, Less, Two};
use workmem_stats::{Anova, Correlation, PostHoc, TTest, Term, regress};

fn noise(run: usize, count: usize) -> Vec<f64> {
    let mut random = Seed::new(6).stream(run);
    (0..count).map(|_| random.normal()).collect()
}

#[test]
fn equivalent_tests_agree() {
    for run in 0..20 {
        let values = noise(run, 8 + run);
        let (x, y) = values.split_at(2 + run / 3);
        let group: Vec<f64> = (0..values.len()).map(|i| f64::from(i < x.len())).collect();
        let anova = Anova::new().with_between("group", &group);
        let p = [
            anova.fit(aview1(&values)).unwrap().effects[0].p(),
            anova.post_hoc(aview1(&values), "group", PostHoc::Tukey).unwrap().pairs[0].p,
            regress(&values, &[Term::categorical("group", &group)]).unwrap().overall.p,
            Correlation::pearson(&group, &values, Two).unwrap().p,
            TTest::student(y, x, Two).unwrap().p,
        ];
        assert_close(&p, &[TTest::student(x, y, Two).unwrap().p; 5], 0.0, 1e-8);
        let sides = [Greater, Less].map(|tail| TTest::welch(x, y, tail).unwrap().p);
        assert_close(&[sides[0] + sides[1]], &[1.0], 1e-12, 0.0);
    }
}

#[test]
fn a_true_null_is_rejected_at_the_nominal_rate() {
    const RUNS: usize = 2000;
    let mixed =
        Anova::new().with_between("group", (0..20).map(|i| i < 7)).with_within("time", 0..2);
    let mut rates = [0.0; 8];
    for run in 0..RUNS {
        let values = noise(run, 40);
        let (x, y) = values.split_at(20);
        let wide: Vec<f64> = y[..8].iter().map(|y| 4.0 * y).collect();
        let table = mixed.fit(&Array2::from_shape_vec((20, 2), values.clone()).unwrap()).unwrap();
        let p = [
            TTest::paired(x, y, Greater).unwrap().p,
            TTest::welch(x, &wide, Two).unwrap().p,
            Correlation::pearson(x, y, Less).unwrap().p,
            Correlation::spearman(x, y, Two).unwrap().p,
            regress(x, &[Term::numeric("y", y.to_vec())]).unwrap().of_interest.p,
            table.effects[0].p(),
            table.effects[1].p(),
            table.effects[2].p(),
        ];
        rates.iter_mut().zip(p).for_each(|(rate, p)| *rate += f64::from(p < 0.05) / RUNS as f64);
    }
    // 3.5 binomial standard errors.
    assert_close(&rates, &[0.05; 8], 0.017, 0.0);
}
