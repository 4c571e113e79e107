//! Tables as spreadsheets save them.

use ggn_fit::{DecimalMark, Fit, Layout, Table};
use itertools::Itertools;

/// y = 1000 + 250 a − 3 c, exactly.
fn cells() -> Vec<Vec<String>> {
    let row = |i: i32| {
        let [a, b, c] = [f64::from(i) / 4.0, f64::from(i * i % 7) + 0.5, f64::from(i * 5 % 11)];
        [a, b, c, 1000.0 + 250.0 * a - 3.0 * c].map(|value| value.to_string()).to_vec()
    };
    [["a", "b", "c", "y"].map(String::from).to_vec()].into_iter().chain((0..12).map(row)).collect()
}

fn joined(separator: &str) -> String {
    cells().iter().map(|row| row.join(separator) + "\n").join("")
}

fn read(text: &str, change: impl FnOnce(&mut Layout)) -> Result<Table, String> {
    let mut layout = Layout::default();
    layout.target = "y".into();
    change(&mut layout);
    Table::parse(text, &layout).map_err(|error| error.to_string())
}

fn each_line(text: &str, edit: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(k, line)| edit(k, line) + "\n").join("")
}

#[test]
fn every_way_to_save_it_gives_the_same_fit() {
    let clean = joined(",");
    let german = joined(";").replace('.', ",");
    let quoted = |line: &str| line.split(';').map(|cell| format!("\"{cell}\"")).join(",");
    let grouped = |line: &str| {
        line.rsplit_once(";1").map_or(line.into(), |(rest, digits)| format!("{rest};1.{digits}"))
    };
    for text in [
        joined("\t"),
        joined(" | "),
        joined(", "),
        format!("sep=;\n{german}"),
        format!("Trial 7, second run;;;\nTarget;y;;\n;;;\n\n{german};;;\n;;;\n"),
        each_line(&german, |_, line| quoted(line)),
        each_line(&german, |k, line| if (2..12).contains(&k) { grouped(line) } else { line.into() }),
        each_line(&clean, |_, line| format!(",{line},,\n")),
        each_line(&clean, |k, line| if k == 0 { format!(",{line}") } else { format!("{k},{line}") }),
        each_line(&clean, |k, line| {
            format!("{},{line}", if k == 0 { "sample".into() } else { format!("S{k}") })
        }),
        clean.clone() + "7,,1,99\n7,NA,1,99\n7,1\n",
        clean,
    ] {
        let mut table = read(&text, |_| {}).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let options = table.options();
        let fitted = Fit::default().run(&mut table, &options).unwrap();
        assert_eq!(table.names(), ["intercept", "a", "b", "c"], "{text}");
        assert_eq!(
            fitted.chosen().unwrap().x.iter().map(|x| (1e6 * x).round() / 1e6).collect_vec(),
            [1000.0, 250.0, 0.0, -3.0],
            "{text}"
        );
        assert_eq!(
            (fitted.observations, table.rows_left_out()),
            (12, if text.contains("NA") { 3 } else { 0 }),
            "{text}"
        );
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_line() {
    let clean = joined(",");
    for (text, cause) in [
        (
            clean.replace('.', ","),
            "line 2 has 5 cells, but line 1 has 4 names; a number with a comma needs quotes",
        ),
        (
            joined(";").replacen("0.25", "0,25", 1),
            "line 2 has a decimal point, in `0.5`, but line 3 has a decimal comma",
        ),
        ("a;y\n1,234;2\n2,345;3\n".into(), "line 2: the mark in `1,234` may be"),
        (clean.replacen("\n", "\nmg,kg,s,m\n", 1), "line 2: `mg` in the column `a` is no number"),
        (clean.replacen("0.25", "#DIV/0!", 1).replace('\n', "\n\n"), "line 5: `#DIV/0!`"),
        (clean.clone() + &clean, "line 14: `a` in the column `a`"),
        (clean.replacen("0.25", "\"0.25", 1), "line 3: a quote is opened"),
        (clean.replacen('b', "a", 1), "two columns are named `a`"),
        (clean.replacen('b', "", 1), "column 2 has numbers, but no name"),
        (clean.replacen('b', "\u{fffd}C", 1), "not in UTF-8"),
        (clean.replacen('y', "Y", 1), "did you mean `Y`?"),
        (joined(" "), "separated by commas, semicolons"),
        ("day,y\n2026-12-30,1\n2026-12-31,2\n".into(), "line 2: `2026-12-30` in the column `day`"),
        ("a,y\n1,2\n2,3\n3,5\n4,7\n10,17\n".into(), "line 6 sums up"),
        ("id,a,y\np,1,2\nq,3,4\nMean,2,3\n".into(), "line 4 sums up"),
        ("a,y\n".into(), "no row follows"),
        ("a,y\n1,\n2,\n".into(), "the column `y` is empty"),
        ("a,b,y\n1,,2\n,1,2\n".into(), "every row has an empty cell"),
    ] {
        let error = read(&text, |_| {}).err().unwrap_or_else(|| panic!("{text}"));
        assert!(error.contains(cause), "{error}");
    }
    assert!(read("a;y\n1,234;2\n", |layout| layout.decimal_mark = Some(DecimalMark::Comma)).is_ok());
    assert_eq!(
        read("day,a,y\n2026-12-30,1,1\n", |layout| layout.ignore = vec!["d*".into()]).unwrap().names(),
        ["intercept", "a"]
    );
}
