//! The files that a command depends on, and their hashes.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io,
    path::Path,
};

use sha2::{Digest, Sha256};

use crate::definition::Recipe;

/// A larger file, such as a data set or an interpreter, is known by its length.
const LARGEST_HASHED: u64 = 64 << 20;
/// A file of these kinds may use others of its kind.
const SCRIPTS: [&str; 6] = ["py", "m", "jl", "r", "R", "sh"];
/// Our own helpers belong to ggn's version.
const OURS: &str = "ggn_worker";

/// Of the files that the recipe names, and of the scripts that those name in turn.
pub(super) fn hashes(recipe: &Recipe, here: &Path) -> BTreeMap<String, String> {
    // A name may also be part of an argument, as in --script=mine.py or run('mine.m').
    let arguments = recipe.command.iter().chain(&recipe.watch);
    let parts =
        arguments.flat_map(|argument| argument.split(['=', '\'', '"', ' ']).chain([argument.as_str()]));
    // Each comes with the folder in which a script's names are looked up, beside its own.
    let mut pending: Vec<(String, String)> =
        parts.map(|name| (name.into(), folder_of(name).into())).collect();
    let mut hashes = BTreeMap::new();
    while let Some((name, top)) = pending.pop() {
        let path = Recipe::locate(&name, here);
        if hashes.contains_key(&name) {
            continue;
        }
        let Ok(hash) = hash(Path::new(&path)) else { continue };
        hashes.insert(name.clone(), hash);
        if let Some(extension) = script_extension(&name) {
            let words = words(&fs::read(&path).unwrap_or_default(), extension);
            for folder in BTreeSet::from([folder_of(&name), &top]) {
                pending.extend(
                    named(folder, &words, extension, here).into_iter().map(|name| (name, top.clone())),
                );
            }
        }
    }
    hashes
}

pub(super) fn script_extension(name: &str) -> Option<&str> {
    name.rsplit_once('.').map(|(_, extension)| extension).filter(|extension| SCRIPTS.contains(extension))
}

/// With its last separator.
fn folder_of(name: &str) -> &str {
    &name[..name.rfind(['/', '\\']).map_or(0, |last| last + 1)]
}

/// Those that may name another script.
fn words(script: &[u8], extension: &str) -> BTreeSet<String> {
    let text = String::from_utf8_lossy(script);
    let lines = text.lines().filter(|line| extension != "py" || line.contains("import"));
    let words = lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
    words.filter(|word| !["", OURS].contains(word)).map(String::from).collect()
}

/// The scripts that the `words` name in a `folder`, and in the packages that they name there.
fn named(folder: &str, words: &BTreeSet<String>, extension: &str, here: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for word in words {
        names.push(format!("{folder}{word}.{extension}"));
        let package = format!("{folder}{word}/");
        // A link could lead in a circle.
        if fs::symlink_metadata(Recipe::locate(&format!("{folder}{word}"), here))
            .is_ok_and(|found| found.is_dir())
        {
            names.push(format!("{package}__init__.{extension}"));
            names.extend(named(&package, words, extension, here));
        }
    }
    names
}

/// The start of its SHA-256.
pub(super) fn hash(path: &Path) -> io::Result<String> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    if metadata.len() > LARGEST_HASHED {
        return Ok(format!("{} bytes", metadata.len()));
    }
    let mut hasher = Sha256::new();
    io::copy(&mut File::open(path)?, &mut hasher)?;
    Ok(hasher.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect())
}
