//! Searches within a time box.

use super::Searches;
use crate::branch::search::Handover;
use crate::error::Result;
use crate::program::Literal;
use crate::watch::Watch;

impl Searches<'_> {
    /// Searches for about `work`, or for longer while there is nothing to hand over. At most the last `spare` of
    /// that is given up, so the cubes are those beside branches that have taken a while.
    pub fn run_boxed(&self, work: f64, spare: f64, threads: usize, watch: &Watch) -> Result<Handover> {
        let mut work = work.max(1.0);
        loop {
            let (start, mut earlier) = (self.spent(), Vec::new());
            for stop in [start + work * (1.0 - spare), start + work] {
                earlier = self.paths();
                if let Some(found) = self.run(threads, &|spent| spent < stop, watch)? {
                    return Ok(Handover { counted: found.counted, cubes: Vec::new() });
                }
            }
            let mut state = self.state();
            // The box grows for a sweep that is near its end, since its work would be lost.
            let is_near = |left: f64| left <= self.turns.sweep_boxes * work;
            let awaits_sweep = state
                .squads
                .iter()
                .any(|squad| !squad.order.hands_over() && squad.outlook.is_some_and(is_near));
            let squads = state.squads.iter_mut().zip(&earlier).filter(|(squad, _)| squad.order.hands_over());
            let leader = squads.max_by(|(a, _), (b, _)| a.spent.total_cmp(&b.spent));
            if let Some((squad, earlier)) = leader.filter(|_| !awaits_sweep)
                && let Some(Some(search)) = squad.idle.first_mut()
                && let Some(handover) = search.hand_over(earlier, watch)?
            {
                return Ok(handover);
            }
            work *= 2.0;
        }
    }

    /// For each squad, the path of its first search.
    fn paths(&self) -> Vec<Vec<Literal>> {
        let state = self.state();
        let searches = state.squads.iter().map(|squad| squad.idle.first().and_then(Option::as_ref));
        searches.map(|search| search.map(|search| search.path()).unwrap_or_default()).collect()
    }
}
