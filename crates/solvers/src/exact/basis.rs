//! A spanning tree with flows and potentials, and the pivot that exchanges one of its edges.

use super::tour::{HalfEdge, Tour};
use crate::tree::Tree;

/// Between a node and its parent.
#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    pub(super) flow: i64,
    pub(super) cost: f64,
    /// The node that it leaves.
    pub(super) tail: u32,
    down: HalfEdge,
}

impl Edge {
    pub(super) fn new(tail: usize, flow: i64, cost: f64) -> Self {
        Self { flow, cost, tail: tail as u32, down: HalfEdge::default() }
    }
}

/// An arc outside the tree that carries all it can.
#[derive(Clone, Copy)]
pub(super) struct Filled {
    pub(super) tail: u32,
    pub(super) head: u32,
}

/// The part of a pivot's cycle that is neither of its two paths: the new arc itself.
const ACROSS: usize = 2;

/// All that a climb towards the root reads.
#[derive(Clone, Copy)]
struct Link {
    parent: u32,
    /// The last climb that came by.
    mark: u32,
}

/// The last node is the root, and its own parent.
pub(super) struct Basis {
    links: Vec<Link>,
    pub(super) edges: Vec<Edge>,
    pub(super) tour: Tour,
    climbs: u32,
    /// The nodes from the new edge's tail, and from its head, up to where they meet.
    paths: [Vec<u32>; 2],
    /// What each node sends, less what it gets; kept only for debug assertions.
    supplies: Vec<i64>,
}

impl Basis {
    /// The potentials are not set.
    pub(super) fn new(edges: &[(usize, usize, Edge)]) -> Self {
        let nodes = edges.len() + 1;
        let tree = Tree::new(nodes, edges);
        let edge =
            |node: usize| Edge { down: Tour::first_half_edge(nodes, node), ..tree.edge[node] };
        let mut basis = Self {
            links: (0..nodes)
                .map(|node| Link { parent: tree.parent(node) as u32, mark: 0 })
                .collect(),
            edges: (0..nodes).map(edge).collect(),
            tour: Tour::new(&tree),
            climbs: 0,
            paths: Default::default(),
            supplies: Vec::new(),
        };
        if cfg!(debug_assertions) {
            basis.supplies = basis.net_outflows();
        }
        basis
    }

    pub(super) fn root(&self) -> usize {
        self.links.len() - 1
    }

    pub(super) fn parent(&self, node: usize) -> usize {
        self.links[node].parent as usize
    }

    /// Computes the potentials from the tree's costs, which removes their drift.
    pub(super) fn refresh(&mut self) -> &[f64] {
        if cfg!(debug_assertions) {
            self.assert_invariants();
        }
        let (root, path) = (self.root(), &mut self.paths[0]);
        let potentials = self.tour.potentials();
        potentials[root] = 0.0;
        self.links.iter_mut().for_each(|link| link.mark = 0);
        (self.links[root].mark, self.climbs) = (1, 1);
        for mut node in 0..root {
            path.clear();
            while std::mem::replace(&mut self.links[node].mark, 1) == 0 {
                path.push(node as u32);
                node = self.links[node].parent as usize;
            }
            let mut potential = potentials[node];
            for &node in path.iter().rev() {
                let Edge { cost, tail, .. } = self.edges[node as usize];
                potential += if tail == node { cost } else { -cost };
                potentials[node as usize] = potential;
            }
        }
        potentials
    }

    /// Panics unless the tour walks round this tree, the basis is strongly feasible, and every node still sends what it did at first.
    fn assert_invariants(&self) {
        self.tour.assert_walks_round(|node| (self.parent(node), self.edges[node].down));
        for (node, edge) in self.edges[..self.root()].iter().enumerate() {
            let points_up = edge.tail as usize == node;
            assert!(
                points_up || edge.tail as usize == self.parent(node),
                "an edge has left its nodes"
            );
            assert!(edge.flow >= 0, "a flow is negative");
            assert!(edge.flow > 0 || points_up, "an empty edge points down");
        }
        assert!(self.net_outflows() == self.supplies, "a pivot has made or lost mass");
    }

    fn net_outflows(&self) -> Vec<i64> {
        let mut outflows = vec![0; self.links.len()];
        for (node, edge) in self.edges[..self.root()].iter().enumerate() {
            let upward = if edge.tail as usize == node { edge.flow } else { -edge.flow };
            outflows[node] += upward;
            outflows[self.parent(node)] -= upward;
        }
        outflows
    }

    /// Climbs from both ends in turn, until one comes to where the other has been.
    fn find_cycle(&mut self, mut ends: [u32; 2]) {
        self.climbs += 1;
        let root = self.root() as u32;
        for (path, end) in self.paths.iter_mut().zip(ends) {
            path.clear();
            path.push(end);
            self.links[end as usize].mark = self.climbs;
        }
        let join = 'climb: loop {
            for (path, end) in self.paths.iter_mut().zip(&mut ends).filter(|(_, end)| **end != root)
            {
                *end = self.links[*end as usize].parent;
                path.push(*end);
                if std::mem::replace(&mut self.links[*end as usize].mark, self.climbs)
                    == self.climbs
                {
                    break 'climb *end;
                }
            }
        };
        for path in &mut self.paths {
            path.truncate(path.iter().rposition(|&node| node == join).unwrap_or(0));
        }
    }

    /// Brings in an arc of negative reduced cost. Flow runs down from where the two paths meet to its tail,
    /// across, and up from its head. The edge that leaves is the last in that order to run empty or full, which keeps
    /// the basis strongly feasible (Cunningham 1976).
    ///
    /// A `capacity` holds for every arc but the root's. The arc that has run full is returned, and is not in the tree.
    #[inline(always)]
    pub(super) fn pivot(
        &mut self,
        tail: usize,
        head: usize,
        cost: f64,
        capacity: Option<i64>,
    ) -> Option<Filled> {
        let reduced = cost - self.tour.potential(tail) + self.tour.potential(head);
        self.find_cycle([tail as u32, head as u32]);
        let root = self.root() as u32;
        let Self { paths, edges, links, .. } = self;
        let headroom = |node: u32, edge: &Edge| match capacity {
            Some(capacity) if links[node as usize].parent != root => capacity - edge.flow,
            _ => i64::MAX,
        };
        let (mut amount, mut side, mut depth) = (capacity.unwrap_or(i64::MAX), ACROSS, 0);
        for (own_side, path) in paths.iter().enumerate() {
            for (own_depth, &node) in path.iter().enumerate() {
                let edge = &edges[node as usize];
                let is_drained = (edge.tail == node) == (own_side == 0);
                let room = if is_drained { edge.flow } else { headroom(node, edge) };
                if room < amount || (room == amount && own_side == 1) {
                    (amount, side, depth) = (room, own_side, own_depth);
                }
            }
        }
        debug_assert!(amount < i64::MAX, "no edge of the cycle blocks");
        for (path, change) in paths.iter().zip([-amount, amount]).filter(|_| amount > 0) {
            for &node in path {
                let edge = &mut edges[node as usize];
                edge.flow += if edge.tail == node { change } else { -change };
            }
        }
        if side == ACROSS {
            return Some(self.filled(tail, head, amount));
        }

        // The path from the new edge up to the one that leaves turns over.
        let (inner, outer, shift) =
            if side == 0 { (tail, head, reduced) } else { (head, tail, -reduced) };
        let leaving = paths[side][depth] as usize;
        let down = edges[leaving].down;
        let old_ends = leaving + links[leaving].parent as usize;
        let (mut edge, mut parent) = (Edge { down, ..Edge::new(tail, amount, cost) }, outer as u32);
        for &node in &paths[side][..=depth] {
            edge = std::mem::replace(&mut edges[node as usize], edge);
            edge.down = edge.down.reversed();
            links[node as usize].parent = std::mem::replace(&mut parent, node);
        }
        self.tour.rehang(down, inner, outer, shift);
        let is_full = capacity.is_some() && edge.flow > 0;
        is_full.then(|| self.filled(edge.tail as usize, old_ends - edge.tail as usize, edge.flow))
    }

    fn filled(&mut self, tail: usize, head: usize, flow: i64) -> Filled {
        if cfg!(debug_assertions) {
            self.supplies[tail] -= flow;
            self.supplies[head] += flow;
        }
        Filled { tail: tail as u32, head: head as u32 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows 0 and 1, columns 2 and 3 and a root, after one pivot.
    fn basis() -> Basis {
        let edge = |row: usize, column: usize, flow: i64| (row, column, Edge::new(row, flow, 5.0));
        let top = (0, 4, Edge::new(0, 0, 0.0));
        let mut basis = Basis::new(&[top, edge(0, 2, 2), edge(1, 2, 1), edge(1, 3, 3)]);
        basis.supplies = vec![2, 4, -3, -3, 0];
        basis.refresh();
        basis.pivot(0, 3, 1.0, None);
        basis.assert_invariants();
        basis
    }

    #[test]
    #[should_panic = "made or lost mass"]
    fn a_changed_flow_is_noticed() {
        let mut basis = basis();
        basis.edges[3].flow += 1;
        basis.assert_invariants();
    }

    #[test]
    #[should_panic = "leaves the tree"]
    fn a_tour_of_another_tree_is_noticed() {
        let mut basis = basis();
        basis.tour.rehang(basis.edges[2].down, 2, 0, 0.0);
        basis.assert_invariants();
    }
}
