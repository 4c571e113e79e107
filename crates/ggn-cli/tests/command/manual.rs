//! The manual's examples and links.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{command, finish};

/// Each with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let inside = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = inside(Path::new("../../docs")).flat_map(|folder| inside(&folder));
    let pages = paths.filter(|path| path.extension().unwrap() == "md").chain(["../../README.md".into()]);
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// A `text` block that opens with `# NAME.ggn` is that file, and a `csv` block is yield.csv. Each line of a `console` block
/// must be in the output of the command above it, in order. `...` stands for lines, or for the rest of one.
#[test]
fn its_commands_give_the_output_that_it_shows() {
    let (folder, mut commands) = (tempfile::tempdir().unwrap(), 0);
    assert_eq!(finish(command(&["examples", "."]).current_dir(&folder)).0, 0);
    let pages = pages();
    let about_models = pages.iter().filter(|(path, _)| !path.starts_with("../../docs/paper"));
    for block in about_models.flat_map(|(_, page)| page.split("```").skip(1).step_by(2)) {
        if let Some((name, _)) = block.strip_prefix("text\n# ").and_then(|text| text.split_once(".ggn")) {
            fs::write(folder.path().join(format!("{name}.ggn")), &block["text\n".len()..]).unwrap();
        } else if let Some(table) = block.strip_prefix("csv\n") {
            fs::write(folder.path().join("yield.csv"), table).unwrap();
        } else if let Some((call, shown)) =
            block.strip_prefix("console\n$ ggn ").and_then(|text| text.split_once('\n'))
        {
            let words: Vec<_> = call.split(' ').map(|word| word.trim_matches('\'')).collect();
            let (status, output, _) = finish(command(&words).current_dir(&folder));
            let mut lines = output.lines();
            let mut occurs = |shown: &str| match shown.strip_suffix("...") {
                Some(start) => start.is_empty() || lines.any(|line| line.starts_with(start)),
                None => lines.any(|line| line == shown),
            };
            assert!(
                status == i32::from(shown.contains("no root")) && shown.lines().all(&mut occurs),
                "{call}:\n{output}"
            );
            commands += 1;
        }
    }
    assert_eq!(commands, 30);
}

/// As GitHub makes it of a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&letter| letter.is_alphanumeric() || letter == '-').collect()
}

#[test]
fn its_links_lead_to_files_and_headings() {
    let mut lost = Vec::new();
    for (path, page) in pages() {
        let prose: String = page.split("```").step_by(2).collect();
        let starts = prose.split("](").skip(1).chain(prose.split("src=\"").skip(1));
        let links = starts.map(|rest| rest.split([')', '"']).next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == place)
            };
            if !(target.exists() && (place.is_empty() || has_heading())) {
                lost.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert_eq!(lost, [""; 0]);
}
