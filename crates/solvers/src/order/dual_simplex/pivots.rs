//! The pivots, which mend an edge that is out of its bounds.

use super::{Affine, BoundViolation, DualSimplex};
use crate::control::{Monitor, route};
use crate::kernels;
use crate::order::ratio_test::{RatioTest, Step};
use crate::tree::Tree;

/// From this many leaves out of their bounds, they are pivoted in one pass.
const LEAF_BATCH: usize = 16;

impl DualSimplex<'_> {
    /// Sets the edge above a node to the bound that it breaks and replaces it, or proves that nothing can.
    pub(super) fn pivot(
        &mut self,
        violated: BoundViolation,
        capacity: f64,
        monitor: &mut Monitor,
    ) -> Option<Affine> {
        let (n, m, node) = (self.n, self.weights.len() - self.n, violated.node);
        // S is the side left with too much supply: the row's if the edge was overfull.
        let surplus_below = violated.overfull == (node < n);
        let in_s: Vec<bool> =
            (0..n + m).map(|other| self.tree.is_below(other, node) == surplus_below).collect();
        let test = self.ratio_test(violated, capacity, &in_s, monitor);
        let Some(step) = test.step() else { return Some(self.feasibility_cut(&in_s)) };

        self.change_bounds(violated, &step);
        self.forget_opened();
        let shift = step.entering.ratio;
        self.shortlists.iter_mut().for_each(|lists| lists.note_rise(-shift));
        (0..n + m)
            .filter(|&other| in_s[other])
            .for_each(|other| self.duals[other] += if other < n { shift } else { -shift });
        let (row, column) = self.ends(step.entering.cell);
        let (inner, outer) =
            if self.tree.is_below(row, node) { (row, column) } else { (column, row) };
        self.tree.rehang(node, inner, outer, self.tree.common_ancestor(inner, outer), ());
        None
    }

    /// Over the open cells that lead out of S, and the full ones that lead into it.
    fn ratio_test(
        &mut self,
        violated: BoundViolation,
        capacity: f64,
        in_s: &[bool],
        monitor: &mut Monitor,
    ) -> RatioTest {
        let (n, m) = (self.n, self.weights.len() - self.n);
        let leaving = self.cell_above(violated.node);
        let outside: Vec<f64> = (n..n + m)
            .map(|column| if in_s[column] { f64::MIN } else { self.duals[column] })
            .collect();
        let mut test = RatioTest::new(violated.excess, capacity);
        // A cell that does not cross gets an infinite ratio, which is cheaper than a branch that cannot be foreseen.
        let crossing =
            |node: usize| if in_s[node] == (node < n) { f64::INFINITY } else { self.duals[node] };
        let crossing: Vec<f64> = (0..n + m).map(crossing).collect();
        for place in &self.full {
            test.offer(
                -(place.cost - crossing[place.row as usize] - crossing[place.column as usize]),
                place.cell,
            );
        }
        let (u, v) = self.duals.split_at(n);
        let mut unread: Vec<usize> = (0..n).filter(|&i| in_s[i]).collect();
        if let Some(lists) = &mut self.shortlists {
            for &i in &unread {
                for &(j, cost) in lists.columns(i).iter().filter(|arc| i * m + arc.0 != leaving) {
                    test.offer(cost - outside[j] - u[i], i * m + j);
                }
                monitor.count(lists.columns(i).len());
            }
        }
        unread.retain(|&i| {
            self.shortlists.as_ref().is_none_or(|lists| lists.rest(i) - u[i] < test.bound)
        });
        for i in unread {
            let costs = &self.open[i * m..][..m];
            let listed = self.shortlists.as_ref().map_or(&[][..], |lists| lists.columns(i));
            if kernels::min_difference(costs, &outside) - u[i] < test.bound {
                for j in 0..m {
                    let ratio = costs[j] - outside[j] - u[i];
                    if ratio < test.bound
                        && i * m + j != leaving
                        && listed.iter().all(|arc| arc.0 != j)
                    {
                        test.offer(ratio, i * m + j);
                    }
                }
            }
            monitor.count(m);
            self.shortlists.iter_mut().for_each(|lists| lists.renew(i, costs, v));
        }
        test
    }

    /// Pivots at once on the violated leaves of the longer side, if they are many; false if it does not.
    ///
    /// A leaf's pivot reads only its own line and moves only its own dual, so they do not affect each other.
    pub(super) fn pivot_violated_leaves(
        &mut self,
        violated: &[BoundViolation],
        capacity: f64,
        monitor: &mut Monitor,
    ) -> bool {
        let (n, m) = (self.n, self.weights.len() - self.n);
        let is_leaf = |node: usize| (node < n) == (n > m) && self.tree.subtree(node).len() == 1;
        let leaves: Vec<BoundViolation> =
            violated.iter().copied().filter(|it| is_leaf(it.node)).collect();
        if leaves.len() < LEAF_BATCH {
            return false;
        }
        monitor.take(route::Step::LeafBatches);
        let mut edges: Vec<_> =
            (0..n + m - 1).map(|node| (node, self.tree.parent(node), ())).collect();
        let mut is_changed = false;
        for leaf in leaves {
            let leaving = self.cell_above(leaf.node);
            let mut test = RatioTest::new(leaf.excess, capacity);
            for other in if n > m { n..n + m } else { 0..n } {
                let cell = self.cell_between(leaf.node, other);
                let is_full = self.open[cell].is_infinite();
                if is_full != leaf.overfull && cell != leaving && !self.pins.contains(&cell) {
                    let reduced = self.perturbed[cell] - self.duals[leaf.node] - self.duals[other];
                    test.offer(if is_full { -reduced } else { reduced }, cell);
                }
            }
            monitor.count(n.min(m));
            let Some(step) = test.step() else { continue };
            self.change_bounds(leaf, &step);
            let (row, column) = self.ends(step.entering.cell);
            edges[leaf.node] = (row, column, ());
            is_changed = true;
        }
        self.forget_opened();
        self.tree = Tree::new(n + m, &edges);
        self.refresh_duals();
        is_changed
    }

    /// Fills and opens the cells of a step. The opened ones stay in `full` until [`Self::forget_opened`].
    fn change_bounds(&mut self, violated: BoundViolation, step: &Step) {
        let leaving = self.cell_above(violated.node);
        let filled = (violated.overfull && !self.pins.contains(&leaving)).then_some(leaving);
        for cell in step.flipped.iter().map(|candidate| candidate.cell).chain(filled) {
            self.set_full(cell, self.open[cell].is_finite());
        }
        if self.open[step.entering.cell].is_infinite() {
            self.set_full(step.entering.cell, false);
        }
    }
}
