//! One wrong number in many rows: `--families`, named constants, long conflicts, `--all` and `--report`.

use std::fs;

use itertools::Itertools;
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{command, explain::run, finish};

const HOURS: usize = 48;

/// Gas and coal meet a load of 60 to 83 under a `cap`. `label` writes a name with a plant and an hour.
fn energy(label: fn(&str, &str, usize) -> String, rating: f64, cap: f64) -> String {
    let hour = |t: usize| {
        let [gas, coal] = ["gas", "coal"].map(|plant| label("most", plant, t));
        format!(
            " {gas}: g{t} <= {rating}\n {coal}: c{t} <= 40\n {}: g{t} + c{t} = {}\n",
            label("load", "town", t),
            60 + t % 24
        )
    };
    let emissions = (0..HOURS).map(|t| format!("0.5 g{t} + c{t}")).join(" + ");
    format!(
        "Minimize\n obj: g0\nSubject To\n{} co2_cap: {emissions} <= {cap}\nEnd\n",
        (0..HOURS).map(hour).join("")
    )
}

fn plain(name: &str, plant: &str, t: usize) -> String {
    format!("{name}({t},{plant})")
}

fn answer(text: &str, arguments: &[&str]) -> Value {
    serde_json::from_str(&run(tempdir().unwrap().path(), text, &[arguments, &["--json"]].concat()).1).unwrap()
}

#[test]
fn a_mistyped_rating_is_one_change_in_the_labels_of_each_writer() {
    let writers: [fn(&str, &str, usize) -> String; 6] = [
        plain,
        |name, plant, t| format!("c_u_{name}({plant}_{t})_"),
        |name, plant, t| format!("{name}_{plant}_{t}"),
        |name, plant, t| format!("{name}_{plant},{t}_"),
        |name, plant, t| format!("{name}[{plant},{t}]"),
        |name, plant, t| format!("{name}(d{:02}h{:02},{plant})#{}", t / 24, t % 24, 7 * t + plant.len()),
    ];
    for label in writers {
        let found = answer(&energy(label, 5.5, 1e4), &["repair", "m.lp", "--families"]);
        let repairs = [&found["broken"]].into_iter().chain(found["alternatives_broken"].as_array().unwrap());
        let entry = |one: &Value| {
            (one["label"].as_str().unwrap().to_owned(), one["new_limit"].as_f64().unwrap().round())
        };
        let wanted = (0..HOURS).map(|t| (label("most", "gas", t), 43.0)).collect_vec();
        assert!(found["nonzeros"] == 1 && found["proved"] == true);
        assert!(
            repairs.map(|all| all.as_array().unwrap().iter().map(entry).collect_vec()).contains(&wanted),
            "{found}"
        );
    }
}

#[test]
fn a_repair_of_many_rows_suggests_the_flag_and_the_flag_writes_one_new_limit() {
    let folder = tempdir().unwrap();
    let text = energy(plain, 5.5, 1e4);
    assert!(run(folder.path(), &text, &["repair", "m.lp"]).1.contains("--families"));
    let said = run(
        folder.path(),
        &text,
        &["repair", "m.lp", "--families", "--relax", "*gas*", "--write", "new.ggn"],
    )
    .1;
    assert!(said.contains("  most(0..47,gas): each 5.5 -> 43\n") && !said.contains("--families"), "{said}");
    assert_eq!(fs::read_to_string(folder.path().join("new.ggn")).unwrap().matches("<= 43\n").count(), HOURS);
    assert!(finish(command(&["explain", "new.ggn"]).current_dir(&folder)).1.contains("is feasible"));
}

#[test]
fn a_long_conflict_fits_a_screen_with_the_cap_first_and_the_need_in_numbers() {
    // Gas serves 55 of each hour's load, and coal the rest: 48 × 27.5 + 2 × (5 + 6 + … + 28) = 2112.
    let text = energy(plain, 55.0, 2000.0);
    let said = run(tempdir().unwrap().path(), &text, &["explain", "m.lp"]).1;
    let lines = said.lines().collect_vec();
    assert!(lines.len() <= 12 && lines[1].starts_with("  co2_cap"), "{said}");
    assert!(said.contains("at least 2112") && said.contains("co2_cap allows 2000"), "{said}");

    let found = answer(&text, &["explain", "m.lp"]);
    let families = found["families"].as_array().unwrap();
    let members = found["conflict"].as_array().unwrap().len();
    assert_eq!([&families[0]["name"], &families[1]["name"]], ["co2_cap", "load(*,town)"]);
    assert_eq!(families.iter().map(|family| family["count"].as_u64().unwrap()).sum::<u64>(), members as u64);
    let verbose = run(tempdir().unwrap().path(), &text, &["explain", "m.lp", "--verbose"]).1;
    assert_eq!(verbose.lines().filter(|line| line.starts_with("  ")).count(), members);
}

#[test]
fn three_mistyped_loads_give_three_conflicts() {
    let text = energy(plain, 55.0, 1e4)
        .replace("c3 = 63", "c3 = 630")
        .replace("c9 = 69", "c9 = 690")
        .replace("c30 = 66", "c30 = 660");
    let found = answer(&text, &["explain", "m.lp", "--all"]);
    let labels = |one: &Value| {
        one["conflict"].as_array().unwrap().iter().map(|member| member["label"].to_string()).join("")
    };
    let conflicts = found["conflicts"].as_array().unwrap().iter().map(labels).collect_vec();
    assert_eq!((conflicts.len(), &found["rest"]), (3, &json!("feasible")));
    for load in ["load(3,", "load(9,", "load(30,"] {
        assert_eq!(conflicts.iter().filter(|labels| labels.contains(load)).count(), 1);
    }
    let crossed = answer("var a b in [2, 1]\na + b = 3", &["explain", "m.ggn", "--all"]);
    assert_eq!((crossed["conflicts"].as_array().unwrap().len(), &crossed["rest"]), (2, &json!("feasible")));
}

#[test]
fn a_named_constant_is_named_by_explain_and_gets_its_new_value_in_the_file() {
    let folder = tempdir().unwrap();
    let text = "let rating = 5.5  # MW\nlet floor = 1\nlet need = 93\nvar a b in [floor, rating]\nload: a + b >= need\n";
    assert_eq!(answer(text, &["explain", "m.ggn"])["parameters"], json!({ "rating": 5.5, "need": 93.0 }));
    for (file, margin, value) in [("new.ggn", "0", "46.5"), ("new.lp", "10%", "51.15")] {
        let said = run(
            folder.path(),
            text,
            &["repair", "m.ggn", "--relax", "rating", "--margin", margin, "--write", file],
        )
        .1;
        assert!(said.contains(&format!("  rating (line 1): 5.5 -> {value}\n")), "{said}");
        assert!(fs::read_to_string(folder.path().join(file)).unwrap().contains(value));
        assert!(finish(command(&["explain", file]).current_dir(&folder)).1.contains("is feasible"));
    }
}

#[test]
fn a_constant_and_a_bound_beside_it_are_written_together() {
    let folder = tempdir().unwrap();
    let text = "let k = 1\nvar a b in [0, k]\nhigh: a >= 3\nlow: b <= -2\n";
    run(folder.path(), text, &["repair", "m.ggn", "--relax", "k", "--relax", "b", "--write", "new.ggn"]);
    let written = fs::read_to_string(folder.path().join("new.ggn")).unwrap();
    assert!(written.contains("\nlet k = 3\n") && written.contains("\nvar b in [-2, 3]"), "{written}");
}

#[test]
fn a_report_has_the_conflict_and_the_repairs_and_keeps_names_as_text() {
    let folder = tempdir().unwrap();
    let name = "</script><img/src=x>&amp;";
    let text = format!(
        "NAME\nROWS\n N cost\n G {name}\nCOLUMNS\n x {name} 1\nRHS\n rhs {name} 2\nBOUNDS\n UP b x 1\nENDATA\n"
    );
    for question in ["explain", "repair"] {
        assert_eq!(run(folder.path(), &text, &[question, "m.mps", "--report", "r.html"]).0, 0);
        let page = fs::read_to_string(folder.path().join("r.html")).unwrap();
        assert!(
            page.contains("conflict of 1 constraint and 1 bound") && page.contains("2 -&gt; 1"),
            "{page}"
        );
        assert!(!page.contains("<img") && page.contains("&lt;img/src=x&gt;&amp;amp;"));
    }
    for (model, report, cause) in
        [("m.mps", "r.txt", "must end in .html"), ("m.html", "m.html", "must not replace")]
    {
        let (status, _, said) = run(folder.path(), "var a\na = 1", &["explain", model, "--report", report]);
        assert!(status == 2 && said.contains(cause), "{said}");
    }
}
