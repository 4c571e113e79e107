//! How long a computation may go on. Running out of work or time can only make it claim less.

/// Counted arithmetic, in the time of multiply-adds. Unlike seconds, it is the same in every run.
pub type Work = f64;

/// What it takes to narrow the intervals of one operation.
pub const NARROWING: Work = 200.0;

/// Says whether to give up.
pub type Stop<'a> = &'a dyn Fn() -> bool;

/// The work between two looks at the clock.
const BETWEEN_LOOKS: Work = 1e6;

/// The work that is left for a computation, and its clock.
pub struct Effort<'a> {
    /// It is counted down.
    pub work: Work,
    stop: Stop<'a>,
    since_look: Work,
}

impl<'a> Effort<'a> {
    /// With this much `work`.
    pub fn new(work: Work, stop: Stop<'a>) -> Self {
        Self { work, stop, since_look: 0.0 }
    }

    /// One that never runs out.
    pub fn unlimited() -> Self {
        Self::new(Work::INFINITY, &|| false)
    }

    /// None once the work or the time has run out.
    pub(crate) fn spend(&mut self, work: Work) -> Option<()> {
        self.work -= work;
        self.since_look += work;
        if self.since_look >= BETWEEN_LOOKS {
            if (self.stop)() {
                return None;
            }
            self.since_look = 0.0;
        }
        (self.work >= 0.0).then_some(())
    }
}
