//! A synthetic power grid, for the tests and the benchmark.

use std::fmt::Write;

/// AC power flow on a ring of `buses` with chords, 3·(buses − 1) unknowns in all. At the start
/// every voltage is 1 and every angle 0, and nothing flows.
pub fn grid(buses: usize) -> String {
    let mut text = String::from("let v0 = 1\nlet a0 = 0\n");
    (1..buses).for_each(|i| writeln!(text, "var load{i}\nfree v{i} = 1\nfree a{i}").unwrap());
    for i in 1..buses {
        let (mut active, mut reactive) = (String::new(), String::new());
        for j in [1, 7, buses - 7, buses - 1].map(|step| (i + step) % buses) {
            let b = 5.0 + ((i * j + 3 * (i + j)) % 17) as f64;
            let (along, across) =
                (format!("(v{i}^2 - v{i}*v{j}*cos(a{i} - a{j}))"), format!("v{i}*v{j}*sin(a{i} - a{j})"));
            write!(active, " + {}*{along} + {b}*{across}", b / 4.0).unwrap();
            write!(reactive, " + {b}*{along} - {}*{across}", b / 4.0).unwrap();
        }
        writeln!(text, "load{i}{active} = 0\n0{reactive} = 0").unwrap();
    }
    text
}
