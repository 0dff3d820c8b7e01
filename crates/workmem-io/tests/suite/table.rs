use workmem_core::Seed;
use workmem_fixtures::assert_refused;
use workmem_io::{Cell, Result, Table, read_text, write_csv, write_text};

use crate::{damaged, file_holding};

const CLEAN: &str = "choice,start\nleft,1.5\nright,20\n1,-0.25\n";

fn table(bytes: impl AsRef<[u8]>) -> Result<Table> {
    Table::read(file_holding(bytes))
}

#[test]
fn tables_read_the_same_however_they_were_saved() {
    let marked = format!("\u{feff}{CLEAN}");
    let variants: [Vec<u8>; 10] = [
        CLEAN.into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', ",,\n\n,,,\n").into(),
        CLEAN.replace(',', "\t").into(),
        CLEAN.replace(',', ";").replace('.', ",").into(),
        CLEAN.replace(',', " , ").to_uppercase().into(),
        "start, \"choice\"\n1.5, \"left\"\n2e1,Right\n\u{2212}.25,1.0".into(),
    ];
    for variant in variants {
        let table = table(variant).unwrap();
        assert_eq!(table.numbers("start").unwrap(), [1.5, 20.0, -0.25].map(Some));
        assert_eq!(table.labels("choice").unwrap(), ["left", "right", "1"].map(|l| Some(l.into())));
    }
}

#[test]
fn missing_values_keep_their_rows() {
    let table = table("a,b\n\n1,NA\n,n/a\n\n\n3,NaN\n").unwrap();
    assert_eq!(table.numbers("a").unwrap(), [Some(1.0), None, Some(3.0)]);
    assert_eq!(table.labels("b").unwrap(), [None, None, None]);
    assert_eq!(table.lines(), [3, 4, 7]);
}

#[test]
fn faults_are_named_by_row_and_column() {
    let numbers = |text: &str| table(text)?.numbers("b");
    assert_refused(numbers("a,b\n1,2\n\n3,4 s\n"), &["row 4", "column \"b\"", "\"4 s\""]);
    assert_refused(numbers("a,b\n1,inf\n"), &["row 2", "finite"]);
    assert_refused(numbers("a,c\n1,2\n"), &["no column \"b\"", "[\"a\", \"c\"]"]);
    assert_refused(numbers("b,b\n1,2\n"), &["2 columns"]);
    assert_refused(numbers("a,b\n1,2\n3\n"), &["row 3 has 1 cells"]);
    assert_refused(numbers("a,b\n1,2,5\n"), &["row 2 has 3 cells"]);
    assert_refused(numbers("b,note\n1,\"odd\n2,fine\n"), &["quotation mark in row 2"]);
    assert_refused(numbers("a,b\n"), &["no rows"]);
    assert_refused(numbers("\n"), &["empty"]);
    assert_refused(table(b"a,b\n\xe9,1\n"), &["line 2", "UTF-8"]);
}

#[test]
fn a_possible_thousands_separator_is_not_guessed() {
    assert_refused(table("a\tb\n1\t1,234\n").unwrap().numbers("b"), &["1,234", "thousands"]);
    assert_refused(table("a;b\n0,5;1.234\n").unwrap().numbers("b"), &["1.234", "thousands"]);
}

#[test]
fn a_damaged_table_gives_an_error_or_whole_columns() {
    for case in 0..2000 {
        let Ok(table) = table(damaged(CLEAN.as_bytes(), case)) else { continue };
        for name in table.column_names() {
            if let Ok(numbers) = table.numbers(name) {
                assert_eq!(numbers.len(), table.lines().len());
            }
        }
    }
}

#[test]
fn written_numbers_read_back_exactly() {
    let mut random = Seed::new(1).stream(0);
    let numbers: Vec<f64> = (-300..300).map(|power| random.normal() * 10_f64.powi(power)).collect();
    let file = file_holding("");
    write_csv(&file, &["x"], numbers.iter().map(|&number| [Cell::Number(number)])).unwrap();
    let read = Table::read(&file).unwrap().numbers("x").unwrap();
    assert_eq!(read, numbers.into_iter().map(Some).collect::<Vec<_>>());
}

#[test]
fn written_text_is_never_a_formula() {
    let file = file_holding("");
    let rows = ["+A1", "-1+2", "@SUM(A1)", " =1", "\tx", "-1", "A-B"].map(|t| [Cell::Text(t)]);
    write_csv(&file, &["=name"], rows).unwrap();
    assert_eq!(read_text(&file).unwrap(), "'=name\n'+A1\n'-1+2\n'@SUM(A1)\n' =1\n'\tx\n-1\nA-B\n");
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scores.csv");
    write_text(&path, "old").unwrap();
    assert_refused(write_csv(&path, &["a", "b"], [[Cell::Missing]]), &["cannot write", "scores"]);
    assert_eq!(read_text(&path).unwrap(), "old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
