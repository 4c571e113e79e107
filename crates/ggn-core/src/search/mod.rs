//! x
/// x
#[derive(Default)]
pub struct Search {
    /** x */
    pub target: usize,
}
impl crate::Solver for Search {
    fn iterate(&self, _: &mut crate::Run<'_>, _: &mut [f64]) -> Result<(), crate::Status> {
        Ok(())
    }
}
