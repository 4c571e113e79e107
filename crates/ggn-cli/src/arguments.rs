//! The command line.

use std::{path::PathBuf, sync::LazyLock, time::Duration};

use clap::{Args, Parser, builder::RangedU64ValueParser};
use ggn_experiments::{Format, Shard};
use ggn_fit::{Criterion, DecimalMark};
use ggn_model::Roles;

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} (linear programs by {})", env!("CARGO_PKG_VERSION"), ggn_solve::ENGINE));

/// Sparse roots of nonlinear systems.
#[derive(Parser)]
#[command(
    name = "ggn",
    version = VERSION.as_str(),
    after_help = "Pyomo, JuMP and AMPL call it as `ggn STUB -AMPL [KEY=VALUE]...`.\n\nExit status: 0 done, 1 no root found, 2 bad input, 130 sweep interrupted."
)]
pub enum Command {
    /// Find a root of a model that moves as few variables as possible
    Solve(Solve),
    /// Find the fewest constraints and bounds to relax, where a model has no solution
    Repair(Repair),
    /// Find a few constraints and bounds that cannot hold together, with a proof where one can be had
    Explain(Explain),
    /// Fit a table or a model with few terms: the best subset of each size, and a choice among them
    Fit(Fit),
    /// Make all the paper's tables and figures
    Reproduce {
        /// Use coarse grids, which take seconds
        #[arg(long)]
        quick: bool,
        /// Where to write [default: out/paper, or out/paper-quick]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        threads: Threads,
        /// Compute this method's rows again, and keep a copy of the old ones
        #[arg(long, value_name = "LABEL", value_parser = ["md", "om", "l1"])]
        redo: Vec<String>,
    },
    /// Run a sweep definition, or carry on with one
    Sweep {
        /// The definition
        #[arg(value_name = "FILE.toml")]
        file: PathBuf,
        /// The result folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        threads: Threads,
        /// Run only part I of K, counting from 1
        #[arg(long, value_name = "I/K")]
        shard: Option<Shard>,
        /// Run again what panicked, timed out or lost its worker
        #[arg(long)]
        retry_failed: bool,
        /// Compute this method's rows again, and keep a copy of the old ones
        #[arg(long, value_name = "LABEL")]
        redo: Vec<String>,
    },
    /// Join the folders of a sharded sweep
    Merge {
        /// The shards' folders
        #[arg(required = true, value_name = "DIR")]
        folders: Vec<PathBuf>,
        /// The merged folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Merge even if rows are missing
        #[arg(long)]
        partial: bool,
    },
    /// Make summaries, figures and the report from a folder's runs.csv
    Plot {
        /// The result folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The swept quantity along the x axis [default: the one with the most values]
        #[arg(long, value_name = "COLUMN")]
        x: Option<String>,
        /// The methods to draw; write a label's own comma as \, [default: all]
        #[arg(long, value_name = "A,B")]
        methods: Vec<String>,
        /// The kinds of file to write [default: png,svg,pdf]
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        format: Vec<Format>,
        /// The width of each figure, in millimetres [default: 85]
        #[arg(long, value_name = "MM")]
        width: Option<f64>,
        /// Other words for a method, a family, the axis of a column, or the `title`; may be repeated
        #[arg(long, value_name = "NAME=TEXT", value_parser = label)]
        label: Vec<(String, String)>,
    },
    /// Run one row of a sweep again, with its trace and figure
    Replay {
        /// The result folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The row, as in method=md m=20 n=6 run=3
        #[arg(value_name = "COLUMN=VALUE", value_parser = pair)]
        row: Vec<(String, String)>,
        /// Where to write [default: DIR/replay]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Let the row's method be an outside command from the folder's manifest
        #[arg(long)]
        allow_command: bool,
    },
    /// List the methods, or the settings of one
    Methods {
        /// The method whose settings to list
        name: Option<String>,
    },
    /// Write example models, sweeps and baselines into a folder, overwriting nothing
    Examples {
        /// The folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Print the licences of ggn and of the font in its figures
    #[command(alias = "licenses")]
    Licences,
}

#[derive(Args)]
pub struct Threads {
    /// The number of threads [default: one on each core]
    #[arg(long = "threads", value_name = "T", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    pub count: Option<usize>,
}

// What all questions about a model share.
#[derive(Args)]
pub struct Common {
    /// Seeds the random choices
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Print the answer as JSON
    #[arg(long)]
    pub json: bool,
    /// Print every iteration to stderr, and then what each subsolver has done
    #[arg(long)]
    pub trace: bool,
    /// Stop after this long, with the best so far
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Accept a point whose residual has at most this norm
    #[arg(long, value_name = "NORM", value_parser = positive)]
    pub tolerance: Option<f64>,
    /// Take integer variables as real ones
    #[arg(long)]
    pub relax_integers: bool,
    #[command(flatten)]
    pub threads: Threads,
}

// What a file may have no way to say. Each may be repeated.
#[derive(Args)]
pub struct RoleFlags {
    /// Solve for the variables that match, but never count them
    #[arg(long, value_name = "GLOB")]
    pub free: Vec<String>,
    /// Count the variables that match as one change
    #[arg(long, value_name = "GLOB")]
    pub group: Vec<String>,
    /// Take the equations that match as measurements, with this standard deviation
    #[arg(long, value_name = "GLOB:SD", value_parser = deviation)]
    pub sd: Vec<(String, f64)>,
}

impl RoleFlags {
    pub fn roles(&self) -> Roles {
        let mut roles = Roles::default();
        (roles.free, roles.groups, roles.deviations) =
            (self.free.clone(), self.group.clone(), self.sd.clone());
        roles
    }
}

#[derive(Args)]
pub struct Solve {
    /// The model file: .ggn, .nl, .mps or .lp, each also gzipped
    pub model: PathBuf,
    /// One of `ggn methods`
    #[arg(long, value_name = "NAME", default_value = "search")]
    pub method: String,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub roles: RoleFlags,
    /// What moving the variables that match costs
    #[arg(long, value_name = "GLOB:COST", value_parser = priced)]
    pub cost: Vec<(String, f64)>,
    /// Let each constraint that matches be broken, at this cost or at 1
    #[arg(long, value_name = "GLOB[:COST]", value_parser = soft)]
    pub soft: Vec<(String, f64)>,
    /// The nonzeros: a target for search, and n for the methods that are told it
    #[arg(long, value_name = "N")]
    pub sparsity: Option<usize>,
    /// A setting of the method, as in --set effort=10
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
    /// Draw the run into a .png, .svg or .pdf file
    #[arg(long, value_name = "FILE", value_parser = figure)]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Repair {
    /// The model file: .ggn, .nl, .mps or .lp, each also gzipped
    pub model: PathBuf,
    #[command(flatten)]
    pub common: Common,
    /// Relax only the constraints, the bounds of the variables and the named constants that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub relax: Vec<String>,
    /// Relax none that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub keep: Vec<String>,
    /// Relax no variable's bounds
    #[arg(long)]
    pub keep_bounds: bool,
    /// Count all that match as one change; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub together: Vec<String>,
    /// Count the rows of one family that share a limit as one change, with one new limit
    #[arg(long)]
    pub families: bool,
    /// Write the repairs, and a conflict, as one web page
    #[arg(long, value_name = "FILE.html", value_parser = page)]
    pub report: Option<PathBuf>,
    /// Write the repaired model, as .ggn, .lp or .mps
    #[arg(long, value_name = "FILE")]
    pub write: Option<PathBuf>,
    /// Put each new limit so far beyond what is needed: a share such as 1%, or an amount
    #[arg(long, value_name = "ROOM")]
    pub margin: Option<ggn_model::Margin>,
    /// A setting of `search`, as in --set effort=10
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
}

#[derive(Args)]
pub struct Explain {
    /// The model file: .ggn, .nl, .mps or .lp, each also gzipped
    pub model: PathBuf,
    #[command(flatten)]
    pub common: Common,
    /// Go on to conflicts that share no constraint, until the rest is feasible
    #[arg(long)]
    pub all: bool,
    /// List every member, and not a long conflict by its families
    #[arg(long)]
    pub verbose: bool,
    /// Write the conflict, and repairs by families, as one web page
    #[arg(long, value_name = "FILE.html", value_parser = page)]
    pub report: Option<PathBuf>,
    /// Write the conflict alone, as a .ggn, .lp or .mps model
    #[arg(long, value_name = "FILE")]
    pub write: Option<PathBuf>,
    /// A setting of `search`, as in --set effort=10
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
}

#[derive(Args)]
pub struct Fit {
    /// A table as CSV, or a model file: .ggn, .nl, .mps or .lp
    #[arg(value_name = "FILE")]
    pub model: PathBuf,
    /// The table's column that an intercept and the other columns are to fit
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["keep", "sd"])]
    pub target: Option<String>,
    /// Leave out the columns that match; may be repeated
    #[arg(long, value_name = "GLOB", requires = "target")]
    pub ignore: Vec<String>,
    /// The table's decimal mark: point or comma [default: as its numbers show]
    #[arg(long, value_name = "MARK", requires = "target")]
    pub decimal: Option<DecimalMark>,
    /// Draw the path into a .png, .svg or .pdf file
    #[arg(long, value_name = "FILE", value_parser = figure)]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
    /// The number of changes [default: as the criterion chooses]
    #[arg(long, value_name = "K", alias = "sparsity")]
    pub size: Option<usize>,
    /// Where the path ends [default: well beyond the choice]
    #[arg(long, value_name = "K")]
    pub max_size: Option<usize>,
    /// What chooses the size: ebic, bic, aic or knee [default: ebic]
    #[arg(long, value_name = "NAME", value_parser = criterion)]
    pub criterion: Option<Criterion>,
    /// Hold the equations that match exactly; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub keep: Vec<String>,
    #[command(flatten)]
    pub roles: RoleFlags,
    /// A setting, as in --set effort=10
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
}

fn criterion(text: &str) -> Result<Criterion, serde_json::Error> {
    serde_json::from_value(text.to_lowercase().into())
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().into(), value.trim().into())).ok_or("it has no `=`")
}

fn priced(text: &str) -> Result<(String, f64), &'static str> {
    let pair = text
        .rsplit_once([':', '='])
        .and_then(|(pattern, cost)| Some((pattern.into(), cost.trim().parse().ok()?)));
    pair.filter(|(_, cost)| (0.0..f64::INFINITY).contains(cost))
        .ok_or("it must be a pattern, `:` and a number from 0 up")
}

fn soft(text: &str) -> Result<(String, f64), &'static str> {
    if text.contains([':', '=']) { priced(text) } else { Ok((text.into(), 1.0)) }
}

fn deviation(text: &str) -> Result<(String, f64), &'static str> {
    priced(text).ok().filter(|&(_, sd)| sd > 0.0).ok_or("it must be a pattern, `:` and a positive number")
}

/// The labels between the commas that no backslash guards.
pub fn labels(list: &str) -> Vec<String> {
    list.replace("\\,", "\n").split(',').map(|label| label.trim().replace('\n', ",")).collect()
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("it must be a positive number, such as 0.5")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    Duration::try_from_secs_f64(positive(text)?).map_err(|_| "it is too long")
}

fn figure(text: &str) -> Result<PathBuf, &'static str> {
    destination(text, |extension| extension.parse::<Format>().is_ok(), "it must end in .png, .svg or .pdf")
}

fn page(text: &str) -> Result<PathBuf, &'static str> {
    destination(
        text,
        |extension| ["html", "htm"].contains(&&*extension.to_lowercase()),
        "it must end in .html",
    )
}

/// Checked before the work, so that a long one is not wasted.
fn destination(text: &str, suits: fn(&str) -> bool, refusal: &'static str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    if !suits(&path.extension().unwrap_or_default().to_string_lossy()) {
        return Err(refusal);
    }
    if !ggn_model::text::folder_of(&path).is_dir() {
        return Err("its folder does not exist");
    }
    Ok(path)
}

/// The label of a grid's point has its own `=`, so one with spaces around it goes first.
fn label(text: &str) -> Result<(String, String), String> {
    let (name, words) = text.split_once(" = ").or(text.split_once('=')).ok_or("write it as NAME=TEXT")?;
    Ok((name.into(), words.into()))
}
