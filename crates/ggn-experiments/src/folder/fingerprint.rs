//! What a method's rows depend on besides its recipe.

use std::{collections::BTreeMap, fs::File, io, path::Path};

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{Definition, definition::Recipe};

/// A larger file, such as a data set or an interpreter, is known by its length.
const LARGEST_HASHED: u64 = 64 << 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Fingerprint {
    /// The version of ggn.
    pub version: String,
    /// The start of the SHA-256 of each file that the command names, and the version of all else that the rows depend on.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, String>,
}

impl Fingerprint {
    /// What all methods' rows depend on: ggn, the families of one's own, and the models.
    pub fn shared(definition: &Definition) -> Self {
        let families = definition.problems().filter_map(|problem| {
            let version = definition.extensions.family(&problem.family)?.version.clone()?;
            Some((format!("the family {}", problem.family), version))
        });
        let models = definition.cells.iter().filter_map(|cell| cell.model());
        let models = models.filter_map(|name| Some((name.into(), hash(&definition.here.join(name)).ok()?)));
        Self { version: env!("CARGO_PKG_VERSION").into(), files: families.chain(models).collect() }
    }

    /// With what one method's rows depend on too.
    pub fn with(mut self, recipe: &Recipe, definition: &Definition) -> Self {
        // A name may also be part of an argument, as in --script=mine.py or run('mine.m').
        let names = recipe
            .command
            .iter()
            .chain(&recipe.watch)
            .flat_map(|argument| argument.split(['=', '\'', '"', ' ']).chain([argument.as_str()]));
        let hashes = names.filter_map(|name| {
            Some((name.into(), hash(Path::new(&Recipe::locate(name, &definition.here))).ok()?))
        });
        let function = recipe.function().and_then(|name| {
            Some((format!("the function {name}"), definition.extensions.function(name)?.1.clone()))
        });
        self.files.extend(hashes.chain(function));
        self
    }

    /// How the rows with this fingerprint differ from those with the `present` one, if they do.
    pub fn difference(&self, present: &Self) -> Option<String> {
        let changed =
            self.files.iter().filter(|&(name, hash)| present.files.get(name).is_some_and(|now| now != hash));
        let files = changed.map(|(name, _)| format!("another version of {name}"));
        let version = (self.version != present.version)
            .then(|| format!("ggn {}, not {}", self.version, present.version));
        Some(files.chain(version).join(" and ")).filter(|text| !text.is_empty())
    }
}

fn hash(path: &Path) -> io::Result<String> {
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
