//! One module for each behaviour, in one binary so that faer is linked once.

mod differences;
mod failures;
mod greedy;
mod lemmas;
mod linalg;
mod measurements;
mod search;
mod search_properties;
mod sparse;
mod systems;
