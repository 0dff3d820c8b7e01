use workmem_io::{Result, Table, TableOptions, Warning};

use crate::file_holding;

fn read(text: &str, options: &TableOptions) -> Result<Table> {
    Table::read_with(file_holding(text), options)
}

#[test]
fn a_bad_cell_fails_alone_unless_the_notation_is_at_fault() {
    let times = |cells: &str| {
        let rows: String = cells.split('|').map(|cell| format!("a\t{cell}\n")).collect();
        read(&format!("key\trt\n{rows}"), &TableOptions::new()).unwrap().logged_numbers("rt")
    };
    let found = times("0.5|[0.6]|0.7|None|[]|[None]|[0.1, 0.2]|#DIV/0!").unwrap();
    let found: Vec<_> = found.into_iter().map(Result::ok).collect();
    assert_eq!(found[..3], [0.5, 0.6, 0.7].map(|time| Some(Some(time))));
    assert_eq!(found[3..], [Some(None), Some(None), Some(None), None, None]);
    // Dropping these would drop just the slow trials.
    assert!(times("632|700|1,234").unwrap_err().to_string().contains("thousands"));
    assert!(times("1|632 ms|700 ms").unwrap_err().to_string().contains("no unit"));
}

#[test]
fn a_list_of_one_key_is_that_key() {
    let table = read("n,key\n1,['s']\n2,S\n3,[]\n4,None\n", &TableOptions::new()).unwrap();
    let keys: Vec<_> = table.logged_names("key").unwrap().into_iter().flatten().collect();
    assert_eq!(keys, [Some("s".into()), Some("s".into()), None, Some("None".into())]);
}

#[test]
fn the_preamble_of_eprime_is_skipped() {
    for numbers in ["1\t3\n", "1\t3\n-1\t-1\n0\t0\n"] {
        let text = format!("STRING\tINTEGER\nEXPNAME\tVARIABLE\n{numbers}Name\tDelay\ndms\t9\n");
        let table = read(&text, &TableOptions::new()).unwrap();
        assert_eq!(table.numbers("delay").unwrap(), [Some(9.0)]);
        assert!(matches!(table.warnings(), [Warning::SkippedTitle { .. }]));
    }
}

#[test]
fn a_given_header_keeps_the_first_row_and_must_fit() {
    let options = TableOptions::new().with_header(["trial", "delay"]).with_broken_rows_skipped();
    for text in ["1,3\n2,9\n", "   1.0e+00   3.0e+00\n   2.0e+00   9.0e+00\n", "% log\n1 3\n2 9\n"]
    {
        assert_eq!(read(text, &options).unwrap().numbers("delay").unwrap(), [Some(3.0), Some(9.0)]);
    }
    let error = read("1 3 5\n2 9 5\n", &options).unwrap_err().to_string();
    assert!(error.contains("3 cells, but the header that was given has 2"), "{error}");
}

#[test]
fn a_few_broken_rows_are_skipped_on_request() {
    let table = |rows| format!("a,b,c\n{0}a,b,c\n{0}4,5", "1,2,3\n".repeat(rows));
    let options = TableOptions::new().with_broken_rows_skipped();
    let found = read(&table(10), &options).unwrap();
    assert_eq!(found.numbers("c").unwrap(), [Some(3.0); 20]);
    assert_eq!(found.warnings(), [Warning::SkippedBrokenRows { rows: vec![12, 23] }]);
    assert!(read(&table(10), &TableOptions::new()).is_err() && read(&table(3), &options).is_err());
}
