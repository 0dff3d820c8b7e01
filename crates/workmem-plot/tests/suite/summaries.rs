use approx::assert_abs_diff_eq;
use workmem_plot::{GroupChart, NullChart};

use crate::reader::{Figure, assert_near, center, number, strokes};
use crate::seconds;

#[test]
fn each_row_shows_its_own_null_score_and_p() {
    let skewed = [vec![0.45; 90], vec![0.4, 0.5, 0.55, 0.6]].concat();
    let svg = NullChart::new("Decoders", seconds())
        .with_row("Skewed", &skewed, 0.8, 0.0105)
        .with_row("Flat", [0.5; 9], 0.3, 1.0)
        .render()
        .unwrap();
    let figure = Figure::read(&svg);
    let x = figure.ruler("x", false);
    assert_eq!(figure.texts("row"), ["Skewed", "Flat"]);
    assert_eq!(figure.texts("p"), ["p = 0.0105", "p = 1"]);
    for (row, (least, mode, most, observed)) in
        [(0.4, 0.45, 0.6, 0.8), (0.5, 0.5, 0.5, 0.3)].into_iter().enumerate()
    {
        let y = number(figure.parts("row")[row], "y");
        assert_near(center(figure.parts("observed")[row]), (x(observed), y));
        assert_eq!(number(figure.parts("p")[row], "y"), y);
        let mut violin = strokes(figure.parts("null")[row]).remove(0);
        violin.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_near((violin[0].0, violin[violin.len() - 1].0), (x(least), x(most)));
        let widest = violin.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        assert!((widest.0 - x(mode)).abs() < 1.0 && y - widest.1 > 5.0);
    }
}

#[test]
fn rounding_never_moves_p_onto_a_threshold() {
    for (p, expected) in [
        (0.04996, "p = 0.04996"),
        (0.050_04, "p = 0.05004"),
        (0.05, "p = 0.05"),
        (1.0 / 1001.0, "p = 0.000999"),
        (0.123_456, "p = 0.123"),
        (1e-4, "p = 0.0001"),
        (0.0, "p < 0.0001"),
    ] {
        let svg = NullChart::new("p", seconds()).with_row("Row", [0.5], 0.6, p).render().unwrap();
        assert_eq!(Figure::read(&svg).texts("p"), [expected]);
    }
}

#[test]
fn groups_show_each_subject_the_mean_and_its_standard_error() {
    for unit in [1.0, 1e-200, 1e200] {
        // The mean is 4, and the squared deviations sum to 50.
        let values = [1.0, 2.0, 3.0, 4.0, 10.0].map(|value| value * unit);
        let error = (50.0_f64 / 4.0 / 5.0).sqrt() * unit;
        let chart = GroupChart::new("Groups", seconds()).with_group("Five", values);
        let svg = chart.with_group("One", [6.0 * unit]).render().unwrap();
        let figure = Figure::read(&svg);
        let y = figure.ruler("y", false);
        assert_eq!(figure.texts("group"), ["Five", "n = 5", "One", "n = 1"]);
        assert_eq!(figure.parts("subject").len(), 6);
        for (point, value) in figure.parts("subject").into_iter().zip(values) {
            assert_abs_diff_eq!(center(point).1, y(value), epsilon = 0.05);
            assert_abs_diff_eq!(
                center(point).0,
                number(figure.parts("group")[0], "x"),
                epsilon = 15.0
            );
        }
        let means = figure.parts("mean");
        assert_near((center(means[0]).1, center(means[1]).1), (y(4.0 * unit), y(6.0 * unit)));
        let [bar] = figure.parts("y-error")[..] else { panic!("only the larger group has an SEM") };
        let bar = strokes(bar).remove(0);
        assert_near((bar[0].1, bar[1].1), (y(4.0 * unit - error), y(4.0 * unit + error)));
    }
}

#[test]
fn lines_join_a_subject_and_brackets_join_the_named_groups() {
    let svg = GroupChart::new("Paired", seconds())
        .with_group("A", [1.0, 2.0])
        .with_group("B", [4.0, 3.0])
        .with_group("C", [0.0, 5.0])
        .with_paired_subjects()
        .with_comparison("C", "B", 0.02)
        .render()
        .unwrap();
    let figure = Figure::read(&svg);
    let points: Vec<_> = figure.parts("subject").into_iter().map(center).collect();
    for subject in 0..2 {
        let expected = [0, 2, 4].map(|first| points[first + subject]);
        assert_eq!(strokes(figure.parts("pair")[subject]), [expected]);
    }
    let bracket = strokes(figure.parts("bracket")[0]).remove(0);
    let label = |group: usize| number(figure.parts("group")[2 * group], "x");
    assert_near((bracket[0].0, bracket[3].0), (label(2), label(1)));
    assert_eq!(figure.texts("p"), ["p = 0.02"]);
}
