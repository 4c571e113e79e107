//! Noise, counts, grids, pairs, and what theory says of the linear family.

use std::fs;

use ggn_experiments::{Format, PlotOptions, SweepOptions, merge, plot_with};
use tempfile::tempdir;

use crate::{Record, column, read, records, run, run_with};

const LINEAR: &str = "family = 'linear'\nunknowns = 200\nm = 100";

/// Donoho and Tanner's curve puts the change at n = 38.6.
#[test]
fn l1_recovers_up_to_where_theory_says() {
    let out = tempdir().unwrap();
    run(&format!("{LINEAR}\nn = [32, 45]\nruns = 30\nmethods = ['l1']"), out.path()).unwrap();
    let rates = column(&records(out.path(), "summary.csv"), "recovered");
    assert!(rates[0] >= 0.75 && rates[1] <= 0.3, "{rates:?}");
    assert!(read(out.path(), "figures/phase-transition.svg").contains("Donoho"));
}

#[test]
fn the_error_is_that_of_least_squares_on_the_true_support_and_noise_costs_little() {
    let out = tempdir().unwrap();
    run(&format!("{LINEAR}\nn = 10\nnoise = [0, 0.001, 0.01]\nruns = 30\nmethods = ['search']"), out.path())
        .unwrap();
    let summary = records(out.path(), "summary.csv");
    let [errors, jacobians] = ["error", "jacobians"].map(|name| column(&summary, name));
    // The fit is off by σ·√(n / (m − n)), and the planted point has a length of about √n.
    let expected = 0.001 / 90.0_f64.sqrt();
    assert!(errors[0] < 1e-14 && (0.8..1.25).contains(&(errors[1] / expected)), "{errors:?}");
    assert!((8.0..12.5).contains(&(errors[2] / errors[1])), "{errors:?}");
    assert!(jacobians[1].max(jacobians[2]) <= 3.0 * jacobians[0], "{jacobians:?}");
    // An entry that is below the noise may be left out, but no other may come in.
    let is_right =
        |row: &Record| row["recovered"] == "true" || (row["noise"] != "0" && row["nonzeros"] == "9");
    assert!(
        records(out.path(), "runs.csv").iter().all(is_right) && column(&summary, "converged") == [1.0; 3]
    );
}

#[test]
fn noise_ends_recovery_only_where_it_hides_the_support() {
    let out = tempdir().unwrap();
    let parts = "part = [{ family = 'linear', m = 40, n = 5, noise = [1e-6, 10] }, { m = 40, n = 10, noise = [0, 1e-6] }]";
    run(&format!("unknowns = 100\nruns = 60\nmethods = ['om', 'gpnp', 'md']\n{parts}"), out.path()).unwrap();
    let summary = records(out.path(), "summary.csv");
    let rate = |family: &str, noise: f64, method: &str| -> f64 {
        let is_own = |row: &&Record| {
            row["family"] == family && row["noise"].parse() == Ok(noise) && row["method"] == method
        };
        summary.iter().find(is_own).unwrap()["recovered"].parse().unwrap()
    };
    for method in ["om", "gpnp"] {
        assert!(rate("linear", 1e-6, method) > 0.85 && rate("linear", 10.0, method) < 0.05, "{summary:?}");
    }
    assert!(rate("quadratic", 1e-6, "md") > rate("quadratic", 0.0, "md") - 0.2, "{summary:?}");
}

#[test]
fn l1_does_not_fit_the_noise() {
    let out = tempdir().unwrap();
    run(&format!("{LINEAR}\nn = 10\nnoise = 0.01\nmethods = ['l1']"), out.path()).unwrap();
    let rows = records(out.path(), "runs.csv");
    assert!(rows.iter().all(|row| row["status"] == "converged" && row["recovered"] == "true"), "{rows:?}");
    assert!(column(&rows, "nonzeros").iter().all(|&count| count < 50.0), "{rows:?}");
}

#[test]
fn the_line_of_l1_is_where_theory_says_and_resumes() {
    let out = tempdir().unwrap();
    let definition = |runs: usize| format!("{LINEAR}\nn = 'transition'\nruns = {runs}\nmethods = ['l1']");
    assert_eq!([4, 10, 10].map(|runs| run(&definition(runs), out.path()).unwrap()), [48, 72, 0]);
    let line = records(out.path(), "transition.csv");
    let [n50, low, high] = ["n50", "low", "high"].map(|name| column(&line, name)[0]);
    assert!((n50 - 38.6).abs() < 3.0 && low < n50 && n50 < high && high - low < 6.0, "{line:?}");
    assert!(read(out.path(), "figures/transition.svg").contains("50% line"));
    assert!(
        run("n = 'transitoin'", out.path()).unwrap_err().to_string().contains("test.toml:7: `n` must be")
    );
}

#[test]
fn labels_and_the_width_can_be_set() {
    let out = tempdir().unwrap();
    run("", out.path()).unwrap();
    let mut options = PlotOptions::default();
    options.width = Some(170.0);
    options.labels = [("md", "A & B"), ("m", "sensors"), ("title", "")]
        .map(|(key, text)| (key.into(), text.into()))
        .into();
    plot_with(out.path(), &options).unwrap();
    let figure = read(out.path(), "figures/recovery.svg");
    assert!(
        figure.contains("width=\"481pt\"")
            && figure.contains("\nA &amp; B\n")
            && figure.contains("\nsensors\n")
    );
    assert!(!figure.contains("Recovery") && read(out.path(), "tables/recovered.tex").contains(r"A \& B"));
    options.labels.insert("mdd".into(), "x".into());
    assert!(plot_with(out.path(), &options).unwrap_err().to_string().contains("did you mean `md`"));
}

#[test]
fn only_a_unique_planted_point_has_an_error_and_its_sign_may_be_open() {
    let out = tempdir().unwrap();
    run(
        "m = 16\nruns = 6\nmethods = ['search']\npart = [{ s = [0, 2] }, { family = 'phase-retrieval' }]",
        out.path(),
    )
    .unwrap();
    for row in records(out.path(), "runs.csv") {
        assert!(
            if row["s"] == "2" {
                row["error"].is_empty()
            } else {
                row["error"].parse::<f64>().unwrap() < 1e-9
            },
            "{row:?}"
        );
    }
}

/// On a linear system MD takes one Jacobian and one full step for each nonzero.
#[test]
fn calls_are_counted_and_the_history_follows_them() {
    let out = tempdir().unwrap();
    run("family = 'linear'\nunknowns = 60\nm = 50\nn = 3\nruns = 1\nmethods = ['md']", out.path()).unwrap();
    let (row, history) = (&records(out.path(), "runs.csv")[0], records(out.path(), "histories.csv"));
    assert_eq!([&row["iterations"], &row["jacobians"], &row["evaluations"]], ["3", "3", "5"]);
    let residuals = column(&history, "residual");
    assert!(residuals.is_sorted_by(|a, b| a > b) && history[0]["evaluations"] == "0");
    assert_eq!(residuals.last(), row["residual"].parse().ok().as_ref());
}

const GRID: &str = "noise = [0, 0.001]\nmethods = ['om', { name = 'md', grid = { max_iterations = [2, 50], inner_steps = 0 } }]";

#[test]
fn a_grid_has_columns_and_pairs_count_each_instance() {
    let out = tempdir().unwrap();
    assert_eq!(run(GRID, out.path()).unwrap(), 36);
    let rows = records(out.path(), "runs.csv");
    assert!(rows.iter().all(|row| (row["max_iterations"] == "2") == (row["status"] == "iteration-limit")));
    assert!(rows.iter().all(|row| row["max_iterations"].is_empty() == (row["method"] == "om")));

    let pairs = records(out.path(), "pairs.csv");
    assert_eq!(pairs.len(), 6);
    for pair in &pairs {
        let recovered = |side: &str| -> Vec<bool> {
            let own = rows.iter().filter(|row| row["method"] == pair[side] && row["noise"] == pair["noise"]);
            own.map(|row| row["recovered"] == "true").collect()
        };
        let count = |wanted| {
            recovered("method_a")
                .into_iter()
                .zip(recovered("method_b"))
                .filter(|&both| both == wanted)
                .count()
        };
        assert_eq!(
            [pair["wins"].clone(), pair["losses"].clone()],
            [count((true, false)), count((false, true))].map(|count| count.to_string())
        );
    }
    // Six wins of six.
    assert_eq!(column(&pairs, "p_value")[0], 2.0 / 64.0);

    let mut options = SweepOptions::default();
    options.redo = vec!["md".into()];
    assert_eq!(run_with(GRID, out.path(), options).unwrap().1, 24);
}

#[test]
fn shards_of_a_study_merge_to_the_whole() {
    let root = tempdir().unwrap();
    let shard = |index: usize| {
        let (path, mut options) = (root.path().join(index.to_string()), SweepOptions::default());
        options.shard = format!("{index}/2").parse().ok();
        run_with(GRID, &path, options).map(|_| path).unwrap()
    };
    let (merged, whole) = (root.path().join("merged"), root.path().join("whole"));
    merge(&[shard(1), shard(2)], &merged, false).unwrap();
    run(GRID, &whole).unwrap();
    let timeless = |mut record: Record| record.remove("seconds").map(|_| record);
    for name in ["runs.csv", "histories.csv"] {
        assert!(
            records(&merged, name)
                .into_iter()
                .map(timeless)
                .eq(records(&whole, name).into_iter().map(timeless))
        );
    }
    assert_eq!(run(GRID, &merged).unwrap(), 0);
    assert!(read(&merged, "manifest.toml").contains(&format!("({})", std::env::consts::ARCH)));
}

#[test]
fn any_swept_quantity_is_an_axis_and_a_method_keeps_its_style() {
    let out = tempdir().unwrap();
    run(&GRID.replace("'om'", "{ name = 'om', label = 'a' }, { name = 'l1', label = 'b' }"), out.path())
        .unwrap();
    let draw = |x: &str, methods: &[&str]| {
        let mut options = PlotOptions::default();
        (options.x, options.formats) = (Some(x.into()), vec![Format::Svg]);
        options.methods = methods.iter().map(|&label| label.into()).collect();
        fs::remove_dir_all(out.path().join("figures")).ok();
        plot_with(out.path(), &options).map(|_| read(out.path(), "figures/recovery.svg"))
    };
    // The legend's last line.
    let last_stroke = |svg: &str| svg.rsplit_once("stroke=\"#").unwrap().1[..6].to_owned();
    let (both, alone) = (draw("noise", &["a", "b"]).unwrap(), draw("m", &["b"]).unwrap());
    assert!(both.contains("\nnoise\n") && both.contains("\na\n") && !alone.contains("\na\n"));
    assert_eq!(last_stroke(&both), last_stroke(&alone));
    assert_ne!(last_stroke(&both), last_stroke(&draw("m", &["a"]).unwrap()));
    assert!(
        !out.path().join("figures/recovery.png").exists() && read(out.path(), "summary.csv").contains(",md ")
    );
    let joined = draw("max_iterations", &["md"]).unwrap();
    assert!(joined.contains("\nmd inner_steps=0\n") && joined.contains("\nmax_iterations\n"));
    assert!(draw("noize", &[]).unwrap_err().to_string().contains("did you mean `noise`"));
    assert!(draw("m", &["c"]).unwrap_err().to_string().contains("--methods"));
}

#[test]
fn a_size_that_follows_another_stays_on_its_curve() {
    let out = tempdir().unwrap();
    run(
        "part = [{ unknowns = 20, m = 8 }, { unknowns = 30, m = 12 }, { unknowns = 40, m = 12 }]",
        out.path(),
    )
    .unwrap();
    assert_eq!(read(out.path(), "figures/recovery.svg").matches("unknowns, N").count(), 1);
}

#[test]
fn the_best_is_bold_but_not_by_giving_up() {
    let out = tempdir().unwrap();
    let rows = "family,unknowns,m,n,method,run,status,nonzeros,residual,iterations,restarts,seconds
        quadratic,100,20,6,slow,0,converged,6,0,1,0,0.003
        quadratic,100,20,6,fast,0,converged,6,0,1,0,0.002
        quadratic,100,20,6,quits,0,stalled,0,3,1,0,0.001
        quadratic,100,20,9,slow,0,converged,9,0,1,0,0.003
        quadratic,100,20,9,fast,0,converged,20,0,1,0,0.002";
    fs::write(out.path().join("runs.csv"), rows).unwrap();
    ggn_experiments::plot(out.path()).unwrap();
    for (name, lines) in [
        ("recovered", r"6 & \textbf{100} & 0 & \textbf{100} \\|9 & 0 & -- & \textbf{100} \\"),
        ("nonzeros", r"6 & \textbf{6.0} & \textbf{6.0} \\|9 & 20.0 & \textbf{9.0} \\"),
        ("seconds", r"6 & \textbf{2.00} & 1.00 & 3.00 \\|9 & 2.00 & -- & \textbf{3.00} \\"),
    ] {
        let table = read(out.path(), &format!("tables/{name}.tex"));
        assert!(table.contains(&lines.replace('|', "\n")), "{table}");
    }
    assert!(read(out.path(), "summary.md").contains("varies"));
}

#[test]
fn all_text_is_seven_points_at_a_columns_width() {
    let out = tempdir().unwrap();
    run("n = [2, 3]\ns = 0\nmethods = ['md', { name = 'om', label = 'a label that is as long as any label can be, in its sixty' }]", out.path()).unwrap();
    let page = read(out.path(), "report.html");
    let attribute = |svg: &str, start: &str| -> Vec<f64> {
        svg.split(start)
            .skip(1)
            .map(|rest| rest.split(['"', ' ', 'p']).next().unwrap().parse().unwrap())
            .collect()
    };
    assert!(page.matches("<svg").count() >= 14);
    for svg in page.split("<figure>").skip(1) {
        let (points, units) = (attribute(svg, "<svg width=\"")[0], attribute(svg, "viewBox=\"0 0 ")[0]);
        assert!(
            points <= 85.0 / 25.4 * 72.0
                && attribute(svg, "font-size=\"").iter().all(|size| size * points / units >= 7.0)
        );
    }
}
