//! The long-step ratio test. All cells have one capacity, so a violation tells how many it takes to mend.

/// A cell that can change its bound, and how far the duals must move before it may.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) ratio: f64,
    pub(super) cell: usize,
}

/// Keeps the `count` candidates of least ratio.
pub(super) struct RatioTest {
    count: usize,
    /// A later candidate matters only below this.
    pub(super) bound: f64,
    kept: Vec<Candidate>,
}

pub(super) struct Step {
    pub(super) entering: Candidate,
    /// These go from one bound to the other on the way.
    pub(super) flipped: Vec<Candidate>,
}

impl RatioTest {
    pub(super) fn new(violation: f64, capacity: f64) -> Self {
        let count = (violation / capacity).ceil().clamp(1.0, 1e15) as usize;
        Self { count, bound: 1e305, kept: Vec::new() }
    }

    pub(super) fn offer(&mut self, ratio: f64, cell: usize) {
        if ratio < self.bound {
            self.kept.push(Candidate { ratio, cell });
            if self.kept.len() >= 2 * self.count - 1 {
                self.trim();
            }
        }
    }

    /// Leaves `count` candidates, the largest last.
    fn trim(&mut self) {
        self.kept.select_nth_unstable_by(self.count - 1, |p, q| p.ratio.total_cmp(&q.ratio));
        self.kept.truncate(self.count);
        self.bound = self.kept[self.count - 1].ratio;
    }

    /// `None` if all candidates together cannot mend the violation.
    pub(super) fn step(mut self) -> Option<Step> {
        if self.kept.len() < self.count {
            return None;
        }
        self.trim();
        Some(Step { entering: self.kept.pop()?, flipped: self.kept })
    }
}
