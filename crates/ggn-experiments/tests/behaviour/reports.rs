//! Summaries, figures and the page.

use std::fs;

use ggn_experiments::plot;
use tempfile::tempdir;

use crate::{read, run};

#[test]
fn an_unconverged_run_is_never_averaged_in_as_sparse() {
    let out = tempdir().unwrap();
    let rows = "family,unknowns,m,n,method,run,status,nonzeros,residual,iterations,restarts,seconds
        quadratic,100,20,6,md,0,converged,6,1e-15,10,0,0.001
        quadratic,100,20,6,md,1,converged,20,1e-15,20,0,0.002
        quadratic,100,20,6,md,2,iteration-limit,1,3.5,90,3,0.006
        quadratic,100,20,6,om,0,stalled,0,3.5,1,0,0";
    fs::write(out.path().join("runs.csv"), rows).unwrap();
    plot(out.path()).unwrap();
    let summary = read(out.path(), "summary.csv");
    assert!(
        summary.contains("quadratic,100,20,6,md,3,0.6667,0.3333,0.0615,0.7923,13,40,1,0.003000,"),
        "{summary}"
    );
    assert!(summary.contains("om,1,0,0,0,0.7935,,1,"), "{summary}");
}

#[test]
fn a_spreadsheets_copy_gives_the_same_summary() {
    let out = tempdir().unwrap();
    run("amplitude = 0.5", out.path()).unwrap();
    let (runs, summary) = (read(out.path(), "runs.csv"), read(out.path(), "summary.csv"));
    let european = runs
        .replace(',', ";")
        .replace('.', ",")
        .replace("e-", "E-")
        .replace("false", "FALSE")
        .replace('\n', "\r\n");
    let tabbed =
        format!("\u{feff}{}", runs.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}sep=;\r\n{european};;;;\r\n").into_bytes(), tabbed, runs.trim_end().into()]
    {
        fs::write(out.path().join("runs.csv"), bytes).unwrap();
        plot(out.path()).unwrap();
        assert_eq!(read(out.path(), "summary.csv"), summary);
    }
    fs::write(
        out.path().join("runs.csv"),
        european.replace(";om;", ";é;").chars().map(|c| c as u8).collect::<Vec<_>>(),
    )
    .unwrap();
    assert!(
        format!("{:#}", plot(out.path()).unwrap_err())
            .contains("runs.csv:5: the method `\u{fffd}` is not in UTF-8")
    );
    fs::write(out.path().join("runs.csv"), european.replace(";20;", ";1.000;")).unwrap();
    assert!(plot(out.path()).unwrap_err().to_string().contains("runs.csv:2: `unknowns` is `1.000`"));
}

#[test]
fn a_label_survives_no_break_spaces_and_windows_1252() {
    let (out, methods) = (tempdir().unwrap(), "methods = [{ name = 'md', label = 'méthode à moi' }, 'om']");
    run(methods, out.path()).unwrap();
    let (runs, summary) = (read(out.path(), "runs.csv"), read(out.path(), "summary.csv"));
    let spaced = runs.replacen("à moi", "à\u{a0}moi", 2);
    for bytes in [spaced.clone().into_bytes(), spaced.chars().map(|c| c as u8).collect()] {
        fs::write(out.path().join("runs.csv"), bytes).unwrap();
        plot(out.path()).unwrap();
        assert_eq!(read(out.path(), "summary.csv"), summary);
        assert_eq!(run(methods, out.path()).unwrap(), 0);
    }
}

#[test]
fn a_label_stays_text_everywhere() {
    let out = tempdir().unwrap();
    run(r#"methods = [{ name = 'md', label = '=<script>|\x_&"' }]"#, out.path()).unwrap();
    let page = read(out.path(), "report.html");
    assert!(!page.contains("<script") && page.contains("=&lt;script&gt;"));
    assert!(!read(out.path(), "figures/recovery.svg").contains("<script"));
    assert!(read(out.path(), "runs.csv").contains(r#","'=<script>|\x_&""","#));
    assert!(read(out.path(), "summary.md").contains(r#"=\<script\>\|\\x\_\&""#));
    assert!(
        read(out.path(), "summary.tex")
            .contains(r"=\textless{}script\textgreater{}\textbar{}\textbackslash{}x\_\&")
    );
    plot(out.path()).unwrap();
    assert_eq!(read(out.path(), "report.html"), page);
}

#[test]
fn maps_appear_only_where_the_grid_has_an_area() {
    for (grid, maps) in
        [("m = 8\nn = 2", false), ("m = 8\nn = [1, 2, 3]", false), ("n = 2", false), ("n = [2, 3]", true)]
    {
        let out = tempdir().unwrap();
        run(grid, out.path()).unwrap();
        let page = read(out.path(), "report.html");
        assert_eq!(out.path().join("figures/contours.svg").exists(), maps, "{grid}");
        assert!(!page.contains("NaN") && !page.contains("src="));
        let mut targets = page.split("href=\"").skip(1).map(|link| link.split('"').next().unwrap());
        assert!(page.contains("<nav>") && targets.all(|target| page.contains(&target.replace('#', "id=\""))));
        assert_eq!(page.matches("href=").count(), page.matches("href=\"#").count());
    }
}

#[test]
fn a_long_latex_table_is_cut_into_pages() {
    let out = tempdir().unwrap();
    run("m = { from = 8, to = 19 }\nn = [1, 2, 3]\nruns = 1", out.path()).unwrap();
    let text = read(out.path(), "summary.tex");
    let rows = |table: &str| {
        table.lines().filter(|line| line.starts_with("md &") || line.starts_with("om &")).count()
    };
    assert!(text.split("\\begin{tabular}").skip(1).map(rows).take(6).eq([2, 2, 44, 28, 44, 28]), "{text}");
}

#[test]
fn an_unfinished_sweep_says_so_everywhere() {
    let out = tempdir().unwrap();
    run("", out.path()).unwrap();
    assert!(!read(out.path(), "report.html").contains("Unfinished"));
    let runs = read(out.path(), "runs.csv");
    fs::write(out.path().join("runs.csv"), runs.split_inclusive('\n').take(6).collect::<String>()).unwrap();
    let terminal = plot(out.path()).unwrap();
    let files = ["report.html", "summary.md", "summary.tex", "figures/recovery.svg"]
        .map(|name| read(out.path(), name));
    assert!(files.iter().chain([&terminal]).all(|text| text.contains("Unfinished: 5 of 12 rows")));
}
